"""What a controller has learnt, to and from plain data.

A memory is a dataclass of numbers, arrays of a fixed shape and other memories.
"""

from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from poolwright.errors import InputError

T = TypeVar("T")
_LARGEST = 1e100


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
