"""Following series one by one, to notice what their sum would hide.

A sum drops when one of its series vanishes, which looks like a fall in demand. So each term has a
tracker that compares one snapshot of its series with the next. Scrapes, polls and history all use
these trackers. The one for counters is in counters.py.
"""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.series.promql import Term
from poolwright.sources.series.selectors import Series

# A series that vanished is missing for this long. After that it is taken to have been shut down.
GRACE_SECONDS = 300.0
_LARGEST_COUNT = 1e18

Values = Mapping[Series, float]


class Snapshot(NamedTuple):
    """The series of one term at one moment."""

    values: Values
    outdated: Set[Series] = frozenset()  # the series whose value is from before this moment
    exporter_up: bool | None = None  # None if the source cannot tell
    age: float | None = None  # of the newest sample, if all the series have stopped


Snapshots = Mapping[Term, Snapshot | DependencyError]


class SeriesTracker:
    def __init__(self, setting: str) -> None:
        self.missing: dict[Series, float] = {}  # series that vanished while in use, and when
        self.last_seen: Values = {}  # the last snapshot that had any series
        self._setting = setting
        self._values: Values = {}
        self._time = -math.inf
        self._interrupted = True

    def interrupt(self) -> None:
        """Treat the change between the last snapshot and the next as unknown."""
        self._interrupted = True

    def observe(self, time: float, snapshot: Snapshot) -> float | None:
        """A counter's increase or a gauge's total, or None if the interval cannot be trusted."""
        continuous = not self._interrupted
        self._interrupted = True  # and it stays so if this snapshot is refused
        values, before = snapshot.values, self._values
        self.last_seen = values or self.last_seen
        changed: Values = {}
        if values is not before:  # history passes the same object while nothing changes
            changed = {series: new for series, new in values.items() if before.get(series) != new}
            for value in changed.values():
                require_count(value, self._setting)
            for series in before.keys() - values.keys():
                if self._in_use(series, snapshot):
                    self.missing[series] = time
                    continuous = False
                self._note_vanished(series, time)
        if self.missing:
            one_is_back = not self.missing.keys().isdisjoint(changed)
            continuous &= not one_is_back
            self.missing = {
                series: since
                for series, since in self.missing.items()
                if series not in values and time - since < GRACE_SECONDS
            }
        try:
            result = self._measure(time, values, changed, continuous)
        finally:
            self._values, self._time = values, time
        # An outdated value spoils both the interval that it ends and the one that it begins.
        self._interrupted = any(self._in_use(series, snapshot) for series in snapshot.outdated)
        return result if continuous and not self._interrupted else None

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        """Whether the total would be too low without this series."""
        raise NotImplementedError

    def _note_vanished(self, series: Series, time: float) -> None:
        """Called for every series that vanishes, in use or not."""

    def _measure(
        self, time: float, values: Values, changed: Values, continuous: bool
    ) -> float | None:
        raise NotImplementedError


class GaugeTracker(SeriesTracker):
    def __init__(self, setting: str, *, may_vanish: float = 0) -> None:
        """A series that vanishes with a value of `may_vanish` or less is not missed."""
        super().__init__(setting)
        self._may_vanish = may_vanish
        self._total = 0.0

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        value = self._values.get(series, 0)
        if value <= self._may_vanish:
            return False
        if value > 1:
            return True
        # If an exporter that still works drops a series at 1, the series was one job that ended.
        current = (other for other in snapshot.values if other not in snapshot.outdated)
        exporter_works = snapshot.exporter_up or any(s.target == series.target for s in current)
        return not exporter_works

    def _measure(self, time: float, values: Values, changed: Values, continuous: bool) -> float:
        if values is not self._values:
            self._total = sum(values.values())
        return self._total


def require_count(value: float, setting: str) -> None:
    if not 0 <= value <= _LARGEST_COUNT:
        reason = "negative" if value < 0 and math.isfinite(value) else "not_finite"
        raise DependencyError(reason, f"{setting} is {value:g}, which no count can be")
