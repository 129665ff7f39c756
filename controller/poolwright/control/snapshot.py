"""Converts what a controller has learnt to plain data, and back.

All learnt state is in "memories": dataclasses of numbers, arrays of a fixed shape and other such
dataclasses. A snapshot may be damaged, so each value is checked against a fresh memory's shape.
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
    """Check the top level of a snapshot of any released format, and return it."""
    if not isinstance(saved, dict) or not isinstance(saved.get("fitted_to"), str):
        raise _damaged("the top level")
    if "format" not in saved or saved["format"] == 1:  # the first format carried no number
        return saved | {"format": 1, "pools": list(TWO_POOLS)}
    number = saved["format"]
    if isinstance(number, int) and number > FORMAT:
        raise InputError(f"the snapshot is from a newer release (format {number}); upgrade")
    if number not in (2, FORMAT) or not isinstance(saved.get("pools"), list):
        raise _damaged("the top level")
    return saved


def load_part(fresh: T, saved: dict[str, Any], part: str) -> T:
    """The `controller` or the `policy` of a checked snapshot, in the shape of `fresh`."""
    data = saved.get(part)
    if saved["format"] < FORMAT:
        try:
            data = upgraded(saved, part, dump(fresh))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError):
            raise _damaged(f"{part}, in format {saved['format']}") from None
    memory: T = _load(fresh, type(fresh), data, part)
    return memory


def dump(memory: Any) -> Any:
    if is_dataclass(memory):
        return {field.name: dump(getattr(memory, field.name)) for field in fields(memory)}
    if isinstance(memory, tuple):
        return list(memory)
    return memory.tolist() if isinstance(memory, np.ndarray | np.generic) else memory


def _damaged(name: str) -> InputError:
    return InputError(f"the saved state is damaged at {name}; start without it")


def _load(fresh: Any, kind: object, data: object, name: str) -> Any:
    """Return `data` as a value with the shape of `fresh`. `name` is its path, for errors."""
    if is_dataclass(type(fresh)):
        kinds = {field.name: field.type for field in fields(fresh)}
        if not isinstance(data, dict) or data.keys() != kinds.keys():
            raise _damaged(name)
        values = {
            key: _load(getattr(fresh, key), kinds[key], data[key], f"{name}.{key}") for key in kinds
        }
        return type(fresh)(**values)
    if kind is int or kind is bool:
        if type(data) is not kind or not 0 <= data < 2**53:
            raise _damaged(name)
        return data
    try:
        numbers = np.array(data, dtype=float)
    except (TypeError, ValueError, OverflowError, RecursionError):
        raise _damaged(name) from None
    if numbers.shape != np.shape(fresh) or not (np.abs(numbers) < _LARGEST).all():
        raise _damaged(name)
    if isinstance(fresh, tuple):
        return tuple(numbers.tolist())
    return numbers if numbers.shape else float(numbers)
