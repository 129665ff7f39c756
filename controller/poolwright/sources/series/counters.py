"""The increase of a counter whose series reset, appear and come back.

Only what was counted between two snapshots is demand. Each series that changed is classified: by a
`_Step` if it is in both snapshots, and by an `_Origin` if it is only in the second. If any of them
leaves the increase unknown, the interval is dropped.

A series that keeps going backwards is no counter at all. Most often one URL balances over several
replicas, and each rise is a jump to another replica's count. So every step that is not a rise
earns the series a strike, and a series with too many recent strikes is refused.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Set
from enum import Enum, auto
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.series.selectors import NO_TARGET, Series, Target
from poolwright.sources.series.trackers import GRACE_SECONDS, SeriesTracker, Snapshot, Values

_MOST_VANISHED = 10_000  # Only so many vanished series are remembered.
# An increase is plausible up to this multiple of the largest recent one, plus a few jobs.
_BURST_FACTOR, _FEW_JOBS = 4, 10
# A new series may begin with a burst of this many jobs a second, up to this many jobs.
_FIRST_RATE, _MOST_FIRST_JOBS = 5, 100
_RECENT_READINGS = 10  # Strikes expire after so many readings, and rates after twice as many.


class _Step(Enum):
    RISE = auto()
    RESTART = auto()  # down to about 0
    DROP = auto()  # down to a value that is too high to have been counted since a restart
    REBOUND = auto()  # a leap back up to where it was before it fell


# With these, a few restarts pass, while a URL that alternates between two replicas is refused after
# three readings.
_STRIKES = {_Step.RESTART: 1, _Step.DROP: 2, _Step.REBOUND: 1}
_MOST_STRIKES = 5


class _Origin(Enum):
    BORN = auto()  # since the last snapshot, so all its value is new jobs
    OLD = auto()  # too large for that, so its jobs arrived at unknown times
    BACK_UNCHANGED = auto()  # it had vanished, and has counted nothing meanwhile
    BACK_HIGHER = auto()  # it had vanished, and has counted jobs at unknown times


class _Vanished(NamedTuple):
    value: float
    time: float


class _Strikes(NamedTuple):
    total: int
    last_reading: int  # the number of the last reading that had a strike
    suspect_since: float  # If the series is refused, its counts from this time on are void.
    fell_from: float  # the value before its last fall, or 0 once it has rebounded


class CounterTracker(SeriesTracker):
    def __init__(self, setting: str, known_targets: Callable[[], Set[Target]]) -> None:
        """`known_targets` gives the targets of all the source's terms, before this snapshot."""
        super().__init__(setting)
        self.leap = 0.0  # by how many jobs the last increase exceeded a plausible burst
        # A snapshot can show that earlier increases were wrong. They are void from this time on.
        self.wrong_since = math.inf
        self._known_targets = known_targets
        self._readings = 0
        self._rates: deque[float] = deque(maxlen=2 * _RECENT_READINGS)  # in jobs a second
        # A series that never passes 1 may stand for a single job, so it is never in use.
        self._rose_at: dict[Series, float] = {}
        self._vanished: dict[Series, _Vanished] = {}
        self._strikes: dict[Series, _Strikes] = {}

    def observe(self, time: float, snapshot: Snapshot) -> float:
        self.wrong_since = math.inf
        return super().observe(time, snapshot)

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        return self._time - self._rose_at.get(series, -math.inf) < GRACE_SECONDS

    def _note_vanished(self, time: float, snapshot: Snapshot) -> bool:
        went_missing = super()._note_vanished(time, snapshot)
        if went_missing:  # Its last value may already have been an old one.
            self.wrong_since = self._time
        for series in self._values.keys() - snapshot.values.keys():
            self._rose_at.pop(series, None)
            self._vanished[series] = _Vanished(self._values[series], time)
            if len(self._vanished) > _MOST_VANISHED:
                del self._vanished[next(iter(self._vanished))]
        return went_missing

    def _increase(self, time: float, changed: Values, continuous: bool) -> float:
        self._readings += 1
        self.leap = 0
        if self._readings == 1:
            self._rose_at = {series: time for series, value in changed.items() if value > 1}
            return math.nan
        increase = self._sum_of_changes(time, changed) if changed else 0.0
        self._refuse_backwards()
        if continuous and time > self._time and not math.isnan(increase):
            self._rates.append(increase / (time - self._time))
        return increase

    def _sum_of_changes(self, time: float, changed: Values) -> float:
        """What all the series have counted since the last snapshot, or NaN if that is unknown."""
        seconds = time - self._time
        burst = _BURST_FACTOR * max(self._rates, default=0) * seconds
        increase, appeared = 0.0, {}
        for series, value in changed.items():
            if series in self._values:
                increase += self._rise(series, value, time, plausible=_FEW_JOBS + burst)
            else:
                appeared[series] = value
        if appeared:
            first_burst = min(max(_FEW_JOBS, _FIRST_RATE * seconds), _MOST_FIRST_JOBS)
            plausible = first_burst + max(burst, _BURST_FACTOR * increase)
            increase += self._first_values(appeared, time, plausible)
        self.leap = 0 if math.isnan(increase) else increase - burst
        return increase

    def _rise(self, series: Series, value: float, time: float, plausible: float) -> float:
        """What one series has counted since the last snapshot, or NaN if that is unknown."""
        before, step = self._values[series], self._step(series, value, plausible)
        if max(before, value) > 1:
            self._rose_at[series] = time
        if step is _Step.RISE:
            return value - before
        fell = step is not _Step.REBOUND
        if fell and self._rates:  # The largest rate may have been a jump to another replica.
            self._rates.remove(max(self._rates))
        recently = time - _RECENT_READINGS * (time - self._time)
        earlier = self._strikes.get(series, _Strikes(0, 0, suspect_since=recently, fell_from=0))
        self._strikes[series] = earlier._replace(
            total=earlier.total + _STRIKES[step],
            last_reading=self._readings,
            fell_from=before if fell else 0,
        )
        return math.nan

    def _step(self, series: Series, value: float, plausible: float) -> _Step:
        before, strikes = self._values[series], self._strikes.get(series)
        if value < before:
            return _Step.RESTART if value <= plausible else _Step.DROP
        is_back_where_it_fell = strikes is not None and before < strikes.fell_from <= value
        is_leap = value - before > plausible
        return _Step.REBOUND if is_back_where_it_fell and is_leap else _Step.RISE

    def _first_values(self, appeared: Values, time: float, plausible: float) -> float:
        """What the series that appeared have counted since the last snapshot, or NaN if unknown."""
        own_targets = {series.target for series in self._values}
        born: defaultdict[Target, float] = defaultdict(float)
        all_known = True
        for series, value in appeared.items():
            origin = self._origin(series, value, time, plausible, own_targets)
            self._vanished.pop(series, None)
            if origin is _Origin.BORN:
                born[series.target] += value
            elif origin is not _Origin.BACK_UNCHANGED:
                all_known = False
                if value > plausible:
                    self._rose_at[series] = time
        # A target that we have never seen may bring many small series. They are its past jobs.
        large = {target for target, total in born.items() if total > plausible}
        new_targets = large - own_targets - {NO_TARGET}
        is_from_unknown_target = bool(new_targets and new_targets - self._known_targets())
        return sum(born.values()) if all_known and not is_from_unknown_target else math.nan

    def _origin(
        self, series: Series, value: float, time: float, plausible: float, targets: Set[Target]
    ) -> _Origin:
        could_be_new, gone = value <= plausible, self._vanished.get(series)
        if gone and value == gone.value:
            # An exporter may drop an idle series, and later begin it again with the same value.
            expired = series.target in targets and time - gone.time >= GRACE_SECONDS
            return _Origin.BORN if expired and could_be_new else _Origin.BACK_UNCHANGED
        if gone and value > gone.value:
            counted_all_along = not could_be_new or time - gone.time <= GRACE_SECONDS
            if counted_all_along:  # The intervals without it were too low.
                self.wrong_since = min(self.wrong_since, gone.time)
            return _Origin.BACK_HIGHER
        return _Origin.BORN if could_be_new else _Origin.OLD

    def _refuse_backwards(self) -> None:
        for series, strikes in list(self._strikes.items()):
            if self._readings - strikes.last_reading > _RECENT_READINGS:
                del self._strikes[series]
            elif strikes.total >= _MOST_STRIKES:
                self.wrong_since = strikes.suspect_since
                raise goes_backwards(self._setting, series)


def goes_backwards(setting: str, series: Series) -> DependencyError:
    return DependencyError(
        "backwards",
        f"{setting}: {series[:200]} keeps going backwards. Most likely one URL balances over "
        "several replicas: have Prometheus scrape each replica, and set source.kind to prometheus. "
        "Otherwise it is a gauge, or its process keeps restarting",
    )
