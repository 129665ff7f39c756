"""Following series one by one, to notice what their sum would hide.

A sum drops when one of its series vanishes, which looks like a fall in demand. So each term has a
tracker that compares one snapshot of its series with the next. To a tracker, a series is:

- Present, while it is in the snapshots.
- Missing, if it vanished while it was in use. The sum may then be too low.
- Gone, if it vanished while it was idle, or has been missing for `GRACE_SECONDS`.

The interval in which a series goes missing, or comes back, cannot be trusted.
"""

import math
from collections.abc import Mapping, Set
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.series.promql import Term
from poolwright.sources.series.selectors import Series

GRACE_SECONDS = 300.0
_LARGEST_COUNT = 1e18

Values = Mapping[Series, float]


class Snapshot(NamedTuple):
    """The series of one term at one moment."""

    values: Values
    outdated: Set[Series] = frozenset()  # the series whose value is from before this moment
    exporter_up: bool | None = None  # None if the source cannot tell
    age: float | None = None  # of the newest sample, if all the series have stopped
    error: DependencyError | None = None  # why the term could not be read; it then has no values


Snapshots = Mapping[Term, Snapshot]


class SeriesTracker:
    """What gauges and counters share. The tracker for counters is in counters.py."""

    def __init__(self, setting: str) -> None:
        self.missing: dict[Series, float] = {}  # with the time at which each vanished
        self.last_seen: Values = {}  # the last snapshot that had any series
        self._setting = setting
        self._values: Values = {}
        self._time = -math.inf
        self._has_baseline = False  # whether the next snapshot can be compared with the last

    def interrupt(self) -> None:
        """Treat the change between the last snapshot and the next as unknown."""
        self._has_baseline = False

    def observe(self, time: float, snapshot: Snapshot) -> float:
        """The jobs counted since the last snapshot, or NaN if the interval cannot be trusted."""
        # A snapshot that raises an error is no baseline for the next one.
        had_baseline, self._has_baseline = self._has_baseline, False
        self.last_seen = snapshot.values or self.last_seen
        changed: Values = {}
        went_missing = False
        if snapshot.values is not self._values:  # History repeats the object while nothing changes.
            changed = self._changed(snapshot.values)
            went_missing = self._note_vanished(time, snapshot)
        came_back = self._prune_missing(time, snapshot.values, changed)
        continuous = had_baseline and not went_missing and not came_back
        try:
            increase = self._increase(time, changed, continuous)
        finally:
            self._values, self._time = snapshot.values, time
        # An outdated value spoils both the interval that it ends and the one that it begins.
        self._has_baseline = not any(self._in_use(series, snapshot) for series in snapshot.outdated)
        return increase if continuous and self._has_baseline else math.nan

    def _changed(self, values: Values) -> Values:
        before = self._values
        changed = {series: value for series, value in values.items() if before.get(series) != value}
        for value in changed.values():
            require_count(value, self._setting)
        return changed

    def _note_vanished(self, time: float, snapshot: Snapshot) -> bool:
        """Returns whether a series has just gone missing."""
        vanished = self._values.keys() - snapshot.values.keys()
        in_use = [series for series in vanished if self._in_use(series, snapshot)]
        self.missing |= dict.fromkeys(in_use, time)
        return bool(in_use)

    def _prune_missing(self, time: float, values: Values, changed: Values) -> bool:
        """Forgets the series that are back or gone. Returns whether one has just come back."""
        came_back = any(series in changed for series in self.missing)
        self.missing = {
            series: since
            for series, since in self.missing.items()
            if series not in values and time - since < GRACE_SECONDS
        }
        return came_back

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        """Whether the sum would be too low without this series."""
        raise NotImplementedError

    def _increase(self, time: float, changed: Values, continuous: bool) -> float:
        """Only a counter counts jobs."""
        return 0


class GaugeTracker(SeriesTracker):
    def __init__(self, setting: str, *, idle_value: float) -> None:
        """A series that vanishes with `idle_value` or less is not missed."""
        super().__init__(setting)
        self._idle_value = idle_value

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        value = self._values.get(series, 0)
        if value <= self._idle_value:
            return False
        if value > 1:
            return True
        # If an exporter that still works drops a series at 1, the series was one job that ended.
        current = (other for other in snapshot.values if other not in snapshot.outdated)
        exporter_works = snapshot.exporter_up or any(s.target == series.target for s in current)
        return not exporter_works


def require_count(value: float, setting: str) -> None:
    if not 0 <= value <= _LARGEST_COUNT:
        reason = "negative" if value < 0 and math.isfinite(value) else "not_finite"
        raise DependencyError(reason, f"{setting} is {value:g}, which no count can be")
