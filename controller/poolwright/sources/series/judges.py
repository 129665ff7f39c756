"""The rules for series that reset, vanish and appear. Scrapes, polls and history all use these."""

import math
from collections import deque
from collections.abc import Iterable, Mapping, Sequence, Set
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.series.selectors import Series

GRACE_SECONDS = (
    300.0  # a series that vanished is missing for this long; then the rest are the whole
)
_LARGEST = 1e18
_MOST_REMEMBERED = 10_000  # vanished series
# A counter is refused at this many strikes, each within _RECENT readings of the one before. One
# restart is one strike, and a URL that alternates between two replicas has three in two readings.
_MOST_STRIKES = 5
_RECENT = 10


class Snapshot(NamedTuple):
    """The series of one term at one moment."""

    values: Mapping[Series, float]
    outdated: Set[Series] = frozenset()  # those whose value is from before this moment
    exporter_up: bool | None = None  # what the source knows of it, where there are no series
    age: float | None = None  # of the newest sample, where all series have stopped


class _Vanished(NamedTuple):
    value: float
    at: float


class SeriesJudge:
    """Follows the series of one term from reading to reading."""

    def __init__(self, setting: str) -> None:
        self.missing: dict[Series, float] = {}  # in use when they vanished, and since when
        self.wrong_since = math.inf  # earlier results from this time on have proved wrong
        self._setting = setting
        self.last_seen: Iterable[Series] = ()  # at the last reading that had any
        self._values: Mapping[Series, float] = {}
        self._reading = Snapshot({})
        self._watched: Sequence[Iterable[Series]] = ()
        self._time = -math.inf
        self._interrupted = True

    def interrupt(self) -> None:
        """The next reading does not join up with the last."""
        self._interrupted = True

    def observe(
        self, time: float, snapshot: Snapshot, watched: Sequence[Iterable[Series]]
    ) -> float | None:
        """A counter's increase since the last reading, or a gauge's total.

        None means that the change since the last reading is not known. `watched` is what each term
        of the source had last seen before this moment.
        """
        self._reading, self._watched = snapshot, watched
        self.last_seen = snapshot.values or self.last_seen
        before, values = self._values, snapshot.values
        changed: dict[Series, float] = {}
        interrupted, self._interrupted, self.wrong_since = self._interrupted, True, math.inf
        if values is not before:
            changed = {key: value for key, value in values.items() if before.get(key) != value}
            for value in changed.values():
                require_count(value, self._setting)
            for series in before.keys() - values.keys():
                self._vanish(series, time)
                interrupted |= series in self.missing
        if self.missing:
            interrupted |= not self.missing.keys().isdisjoint(changed)
            self.missing = {
                series: since
                for series, since in self.missing.items()
                if series not in values and time - since < GRACE_SECONDS
            }
        try:
            result = self._judge(time, values, changed, interrupted)
        finally:
            self._values, self._time = values, time
        self._interrupted = any(map(self._in_use, snapshot.outdated))
        return None if interrupted or self._interrupted else result

    def _vanish(self, series: Series, time: float) -> None:
        if self._in_use(series):
            self.missing[series] = time

    def _in_use(self, series: Series) -> bool:
        raise NotImplementedError

    def _judge(
        self,
        time: float,
        values: Mapping[Series, float],
        changed: Mapping[Series, float],
        interrupted: bool,
    ) -> float | None:
        raise NotImplementedError


class GaugeJudge(SeriesJudge):
    def __init__(self, setting: str, *, may_vanish: float = 0) -> None:
        """A series at `may_vanish` or less is not missed, such as that of an idle pod."""
        super().__init__(setting)
        self._may_vanish = may_vanish
        self.total = 0.0

    def _in_use(self, series: Series) -> bool:
        value, reading = self._values.get(series, 0), self._reading
        if not self._may_vanish < value <= 1:
            return value > 1
        # A series at 1 that a working exporter drops stood for one job or pod, which has ended.
        rest = (each for each in reading.values if each not in reading.outdated)
        return not (reading.exporter_up or any(each.target == series.target for each in rest))

    def _judge(
        self,
        time: float,
        values: Mapping[Series, float],
        changed: Mapping[Series, float],
        interrupted: bool,
    ) -> float:
        if values is not self._values:
            self.total = sum(values.values())
        return self.total


class _Backwards(NamedTuple):
    strikes: int
    reading: int  # the number of the last reading with a strike
    since: float
    highest: float


class CounterJudge(SeriesJudge):
    def __init__(self, setting: str) -> None:
        super().__init__(setting)
        self.leap = 0.0  # how far the last increase was above four times the largest recent one
        self._readings = 0
        self._rates: deque[float] = deque(maxlen=2 * _RECENT)
        self._rose_at: dict[Series, float] = {}
        self._vanished: dict[Series, _Vanished] = {}
        self._backwards: dict[Series, _Backwards] = {}

    def _in_use(self, series: Series) -> bool:
        """A series that stands still, or that counted one job only, is not missed."""
        return self._time - self._rose_at.get(series, -math.inf) < GRACE_SECONDS

    def _vanish(self, series: Series, time: float) -> None:
        super()._vanish(series, time)
        if series in self.missing:  # its last value may already have been an old one
            self.wrong_since = min(self.wrong_since, self._time)
        self._rose_at.pop(series, None)
        self._vanished[series] = _Vanished(self._values[series], time)
        if len(self._vanished) > _MOST_REMEMBERED:
            del self._vanished[next(iter(self._vanished))]

    def _judge(
        self,
        time: float,
        values: Mapping[Series, float],
        changed: Mapping[Series, float],
        interrupted: bool,
    ) -> float | None:
        self._readings += 1
        self.leap = 0
        if self._readings == 1:
            self._rose_at = {series: time for series, value in values.items() if value > 1}
            return None
        seconds, increase = time - self._time, 0.0
        if changed:
            usual = 4 * max(self._rates, default=0) * seconds
            old = {key: value for key, value in changed.items() if key in self._values}
            increase = sum(self._rise(key, value, time, 10 + usual) for key, value in old.items())
            # A first value may be a burst of 5 jobs a second, or a few times the usual increase.
            small = min(max(10, 5 * seconds), 100) + max(usual, 4 * increase)
            new = {key: value for key, value in changed.items() if key not in old}
            increase += self._first_values(new, time, small) if new else 0
            self.leap = 0 if math.isnan(increase) else increase - usual
        self._require_forwards()
        if math.isnan(increase):
            return None
        if not interrupted and seconds > 0:
            self._rates.append(increase / seconds)
        return increase

    def _rise(self, series: Series, value: float, time: float, believable: float) -> float:
        """NaN at a reset, and where a value that had dropped leaps back."""
        before, past = self._values[series], self._backwards.get(series)
        if max(before, value) > 1:
            self._rose_at[series] = time
        if value < before:
            strikes = 1 if value <= believable else 2  # a restart begins near 0
            if self._rates:  # the largest may have been the leap to another replica's count
                self._rates.remove(max(self._rates))
        elif past and before < past.highest <= value and value - before > believable:
            strikes = 1
        else:
            return value - before
        past = past or _Backwards(0, 0, time - _RECENT * (time - self._time), 0)
        self._backwards[series] = _Backwards(
            past.strikes + strikes, self._readings, past.since, before if value < before else 0
        )
        return math.nan

    def _first_values(self, new: Mapping[Series, float], time: float, small: float) -> float:
        """What series that were born since the last reading have counted; NaN if one is older."""
        known = {series.target for series in self._values}
        increase, by_new_target = 0.0, dict[tuple[str, str], float]()
        for series, value in new.items():
            gone = self._vanished.pop(series, None)
            if gone and value == gone.value:
                # It is back, unless its target has long gone on without it and has now begun anew.
                long_gone = series.target in known and time - gone.at >= GRACE_SECONDS
                if value > small or not long_gone:
                    continue
            elif gone and value > gone.value:
                increase = math.nan
                if value > small or time - gone.at <= GRACE_SECONDS:  # it was counting all along
                    self.wrong_since = min(self.wrong_since, gone.at)
            if value > small:
                self._rose_at[series] = time
            increase += value if value <= small else math.nan
            if series.target not in known:
                by_new_target[series.target] = by_new_target.get(series.target, 0) + value
        # Many small series from a target that we have not seen are its past, and no burst.
        large = {target for target, total in by_new_target.items() if total > small} - {("", "")}
        if large and large - {series.target for seen in self._watched for series in seen}:
            return math.nan
        return increase

    def _require_forwards(self) -> None:
        for series, past in list(self._backwards.items()):
            if self._readings - past.reading > _RECENT:
                del self._backwards[series]
            elif past.strikes >= _MOST_STRIKES:
                self.wrong_since = past.since
                raise goes_backwards(self._setting, series)


def goes_backwards(setting: str, series: Series) -> DependencyError:
    return DependencyError(
        "backwards",
        f"{setting}: {series[:200]} keeps going backwards. Most likely one URL balances over "
        "several replicas: have Prometheus scrape each replica, and set source.kind to prometheus. "
        "Otherwise it is a gauge, or its process keeps restarting",
    )


def require_count(value: float, setting: str) -> float:
    if not 0 <= value <= _LARGEST:
        kind = "negative" if value < 0 and math.isfinite(value) else "not_finite"
        raise DependencyError(kind, f"{setting} is {value:g}, which no count can be")
    return value
