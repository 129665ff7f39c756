"""The interface of a source. Its methods have deadlines, and raise only DependencyError."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from poolwright.errors import DependencyError

ARRIVALS = ("premium_arrivals", "basic_arrivals")
REJECTED = ("premium_rejected", "basic_rejected")
BUSY = ("premium_busy", "basic_busy")
_LARGEST = 1e18


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """Counts over `covered_seconds`, and the jobs running at its end. None means not known."""

    covered_seconds: float = 0
    premium_arrivals: float = 0
    basic_arrivals: float = 0
    premium_rejected: float | None = None
    basic_rejected: float | None = None
    premium_busy: float | None = None
    basic_busy: float | None = None
    problems: tuple[DependencyError, ...] = ()  # with the optional series


class Source(Protocol):
    def read(self, now: float) -> Measurement:
        """What happened since the last call. The first, and one after a failure, covers no time."""

    def history(self, end: float, step: float, count: int) -> Sequence[Measurement]:
        """The `count` steps before `end`, oldest first, or nothing if it keeps no history."""
        return ()

    def check(self, now: float) -> list[str]:
        """Try the source, and say what it saw."""
        return []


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
