"""What a controller has learnt, to and from plain data.

A memory is a dataclass of numbers, arrays of a fixed shape and other memories.
"""

import copy
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from poolwright.errors import InputError
from poolwright.policies.migration import from_format_1
from poolwright.settings.root import TWO_POOLS

FORMAT = 2
NEVER = -1e99  # a time before any other, which JSON can hold
T = TypeVar("T")
_LARGEST = 1e100


def upgraded(saved: object) -> dict[str, Any]:
    """A snapshot of any released format, in today's."""
    if not isinstance(saved, dict) or not isinstance(saved.get("fitted_to"), str):
        raise damaged("the top level")
    found = saved.get("format", 1)  # the first format carried no number
    if found == 1:
        try:
            return _from_format_1(saved)
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, OverflowError):
            raise damaged("a part of format 1") from None
    if isinstance(found, int) and found > FORMAT:
        raise InputError(f"the snapshot is from a newer release (format {found}); upgrade")
    if found != FORMAT or not isinstance(saved.get("pools"), list):
        raise damaged("the top level")
    return saved


def with_forecast_of(other: dict[str, Any], saved: dict[str, Any]) -> dict[str, Any]:
    """`saved`, with what the `other` snapshot has learnt of demand in place of its own."""
    learnt = {key: other["controller"][key] for key in ("learnt_until", "learnt_rate")}
    return saved | {"policy": other["policy"], "controller": saved["controller"] | learnt}


def _from_format_1(saved: dict[str, Any]) -> dict[str, Any]:
    memory = dict(saved["controller"])
    memory["sizes"] = [memory.pop(f"{name}_servers") for name in TWO_POOLS]
    return {
        "format": FORMAT,
        "pools": list(TWO_POOLS),
        "fitted_to": saved["fitted_to"],
        "controller": memory | {"changed_at": NEVER, "counts_arrivals": True},
        "policy": from_format_1(saved["fitted_to"], copy.deepcopy(saved["policy"])),
    }


def dump(memory: Any) -> Any:
    if is_dataclass(memory):
        return {field.name: dump(getattr(memory, field.name)) for field in fields(memory)}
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
    return numbers if numbers.shape else float(numbers)
