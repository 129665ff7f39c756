"""What a controller has learnt, to and from plain data.

A memory is a dataclass of numbers, arrays of a fixed shape and other memories.
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from poolwright.control.migration import upgraded
from poolwright.errors import InputError
from poolwright.settings.root import TWO_POOLS

FORMAT = 3
T = TypeVar("T")
_LARGEST = 1e100


def checked(saved: object) -> dict[str, Any]:
    """The top level of a snapshot of any released format."""
    if not isinstance(saved, dict) or not isinstance(saved.get("fitted_to"), str):
        raise damaged("the top level")
    if "format" not in saved or saved["format"] == 1:  # the first format carried no number
        return saved | {"format": 1, "pools": list(TWO_POOLS)}
    found = saved["format"]
    if isinstance(found, int) and found > FORMAT:
        raise InputError(f"the snapshot is from a newer release (format {found}); upgrade")
    if found not in (2, FORMAT) or not isinstance(saved.get("pools"), list):
        raise damaged("the top level")
    return saved


def load_part(fresh: T, saved: dict[str, Any], part: str) -> T:
    """The `controller` or the `policy` of a checked snapshot, in the shape of `fresh`."""
    data = saved.get(part)
    if saved["format"] < FORMAT:
        try:
            data = upgraded(saved, part, dump(fresh))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError):
            raise damaged(f"{part}, in format {saved['format']}") from None
    return load(fresh, data, part)


def dump(memory: Any) -> Any:
    if is_dataclass(memory):
        return {field.name: dump(getattr(memory, field.name)) for field in fields(memory)}
    if isinstance(memory, tuple):
        return list(memory)
    return memory.tolist() if isinstance(memory, np.ndarray | np.generic) else memory


def load(fresh: T, data: object, name: str) -> T:
    """A memory of the same shape as `fresh`, filled from `data`."""
    assert is_dataclass(fresh) and not isinstance(fresh, type)
    if not isinstance(data, dict) or set(data) != {field.name for field in fields(fresh)}:
        raise damaged(name)
    values = {
        field.name: _value(
            getattr(fresh, field.name), field.type, data[field.name], f"{name}.{field.name}"
        )
        for field in fields(fresh)
    }
    return type(fresh)(**values)


def damaged(name: str) -> InputError:
    return InputError(f"the saved state is damaged at {name}; start without it")


def _value(fresh: Any, kind: object, data: object, name: str) -> Any:
    if is_dataclass(fresh):
        return load(fresh, data, name)
    if kind is int or kind is bool:
        if type(data) is not kind or not 0 <= data < 2**53:
            raise damaged(name)
        return data
    try:
        numbers = np.array(data, dtype=float)
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise damaged(name) from None
    if numbers.shape != np.shape(fresh) or not (np.abs(numbers) < _LARGEST).all():
        raise damaged(name)
    if isinstance(fresh, tuple):
        return tuple(numbers.tolist())
    return numbers if numbers.shape else float(numbers)
