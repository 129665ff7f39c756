"""The increase of a counter whose series reset, appear and come back.

Only what was counted between two snapshots is demand. A series that was in both has made a `_Step`,
and one that is only in the second has an `_Origin`. If any of these leaves the increase unknown,
the interval is dropped. A series that keeps going backwards is no counter at all, and is refused.
"""

import math
from collections import defaultdict, deque
from collections.abc import Callable, Set
from enum import Enum, auto
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.series.selectors import NO_TARGET, Series, Target
from poolwright.sources.series.trackers import GRACE_SECONDS, SeriesTracker, Snapshot, Values

_MOST_REMEMBERED = 10_000  # series that have vanished
_BURST_FACTOR = 4  # an increase of up to this many times the largest recent one is plausible
_FEW_JOBS = 10  # so many more are plausible in any interval, even after a quiet spell
# A new series may begin with a burst of this many jobs a second, up to this many jobs.
_FIRST_RATE, _MOST_FIRST_JOBS = 5, 100
_RECENT_READINGS = 10  # for which an increase or a fall is remembered


class _Step(Enum):
    RISE = auto()
    RESTART = auto()  # down to about 0
    DROP = auto()  # down to a value that is too high to have been counted since a restart
    REBOUND = auto()  # a leap back up to where it was before it fell


# A series is refused at `_MOST_STRIKES`, if no two strikes are over `_RECENT_READINGS` apart.
# So a few restarts pass, while a URL that alternates between two replicas fails in three readings.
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
    suspect_since: float
    fell_from: float  # 0 once the series has rebounded


class CounterTracker(SeriesTracker):
    def __init__(self, setting: str, known_targets: Callable[[], Set[Target]]) -> None:
        """`known_targets` gives the targets of all the source's terms, before this snapshot."""
        super().__init__(setting)
        self.leap = 0.0  # by how many jobs the last increase exceeded a plausible burst
        self.wrong_since = math.inf  # the last snapshot showed increases from then on to be wrong
        self._known_targets = known_targets
        self._readings = 0
        self._rates: deque[float] = deque(maxlen=2 * _RECENT_READINGS)
        self._rose_at: dict[Series, float] = {}  # without the series that counted one job only
        self._vanished: dict[Series, _Vanished] = {}
        self._strikes: dict[Series, _Strikes] = {}

    def observe(self, time: float, snapshot: Snapshot) -> float | None:
        self.wrong_since = math.inf
        return super().observe(time, snapshot)

    def _in_use(self, series: Series, snapshot: Snapshot) -> bool:
        return self._time - self._rose_at.get(series, -math.inf) < GRACE_SECONDS

    def _note_vanished(self, series: Series, time: float) -> None:
        if series in self.missing:  # its last value may already have been an old one
            self.wrong_since = min(self.wrong_since, self._time)
        self._rose_at.pop(series, None)
        self._vanished[series] = _Vanished(self._values[series], time)
        if len(self._vanished) > _MOST_REMEMBERED:
            del self._vanished[next(iter(self._vanished))]

    def _measure(
        self, time: float, values: Values, changed: Values, continuous: bool
    ) -> float | None:
        self._readings += 1
        self.leap = 0
        if self._readings == 1:
            self._rose_at = {series: time for series, value in values.items() if value > 1}
            return None
        increase = self._increase(time, changed) if changed else 0.0
        self._refuse_backwards()
        if math.isnan(increase):
            return None
        if continuous and time > self._time:
            self._rates.append(increase / (time - self._time))
        return increase

    def _increase(self, time: float, changed: Values) -> float:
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
        if fell and self._rates:  # the largest may have been a leap to another replica's count
            self._rates.remove(max(self._rates))
        recently = time - _RECENT_READINGS * (time - self._time)
        earlier = self._strikes.get(series, _Strikes(0, 0, recently, 0))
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
        known = True
        for series, value in appeared.items():
            origin = self._origin(series, value, time, plausible, own_targets)
            self._vanished.pop(series, None)
            if origin is _Origin.BORN:
                born[series.target] += value
            elif origin is not _Origin.BACK_UNCHANGED:
                known = False
                if value > plausible:
                    self._rose_at[series] = time
        # Many small series from a target that we have never seen are its past, and no burst.
        large = {target for target, total in born.items() if total > plausible}
        new_targets = large - own_targets - {NO_TARGET}
        is_from_unknown_target = bool(new_targets and new_targets - self._known_targets())
        return sum(born.values()) if known and not is_from_unknown_target else math.nan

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
            if counted_all_along:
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
