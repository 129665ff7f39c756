"""The increase of a counter that has several series."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)


def increase(before: Mapping[Key, float], after: Mapping[Key, float]) -> float | None:
    """The sum of each series' increase, or None where some of it cannot be known."""
    if any(key not in after or after[key] < value for key, value in before.items()):
        return None
    known = sum(after[key] - value for key, value in before.items())
    new = sum(value for key, value in after.items() if key not in before)
    # A new series counts from 0, unless it is too large for that and must be an old one come back.
    return known + new if new <= max(known / 2, 1) else None
