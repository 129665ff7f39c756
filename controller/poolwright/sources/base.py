"""The interface of a source. Its methods have deadlines, and raise only DependencyError."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

from poolwright.control.measurement import Measurement
from poolwright.errors import HTTP_REASONS, DependencyError

# Exported from the start, so that an alert sees the first error of each kind.
REASONS = (
    *HTTP_REASONS,
    *("malformed", "query", "several_series", "missing", "partial", "stale"),
    *("not_finite", "negative"),
)
ARRIVALS = ("premium_arrivals", "basic_arrivals")
REJECTED = ("premium_rejected", "basic_rejected")
BUSY = ("premium_busy", "basic_busy")
_LARGEST = 1e18


class Source(Protocol):
    def read(self, now: float) -> Measurement:
        """What happened since the last call. The first, and one after a failure, covers no time."""

    def history(self, end: float, step: float, count: int) -> Sequence[Measurement]:
        """The `count` steps before `end`, oldest first, or nothing if it keeps no history."""
        return ()

    def check(self, now: float) -> list[str]:
        """Try the source, and say what it saw."""
        return []


def measured(values: Mapping[str, float], problems: Sequence[DependencyError] = ()) -> Measurement:
    """`values` are by the name of their setting, with `covered_seconds`."""

    def by_name(keys: Sequence[str]) -> dict[str, float]:
        return {key.partition("_")[0]: values[key] for key in keys if key in values}

    return Measurement(
        covered_seconds=values.get("covered_seconds", 0),
        arrivals=by_name(ARRIVALS),
        rejected=by_name(REJECTED),
        busy=by_name(BUSY),
        problems=tuple(problems),
    )


def require_count(value: float, setting: str) -> float:
    if not 0 <= value <= _LARGEST:
        kind = "negative" if value < 0 and math.isfinite(value) else "not_finite"
        raise DependencyError(kind, f"source.{setting} is {value:g}, which no count can be")
    return value


def require_apart(premium: set[str], basic: set[str]) -> None:
    """A selector that lacks its class label would count the other class too."""
    if both := sorted(premium & basic):
        shown = ", ".join(sorted((premium | basic) - {both[0]})[:4])
        raise DependencyError(
            "several_series",
            f"source.premium_arrivals and source.basic_arrivals both match {both[0][:200]}"
            f"{f', beside {shown[:800]}' if shown else ''}; add a label that tells them apart",
        )


def absent(setting: str, expression: str) -> DependencyError:
    return DependencyError(
        "missing",
        f"source.{setting}: no series matches {expression}; correct it, or export the series "
        "from the start, or set source.absent_as_zero",
    )
