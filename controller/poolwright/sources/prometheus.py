"""Arrivals from a Prometheus server.

Polls read raw samples, and not increase(): that extrapolates, and reads a gap as a lull.
"""

from collections.abc import Sequence

from poolwright.control.measurement import Measurement
from poolwright.durations import format_duration
from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.base import (
    ARRIVALS,
    BUSY,
    REJECTED,
    Source,
    absent,
    measured,
    require_apart,
    require_count,
)
from poolwright.sources.prometheus_api import PrometheusApi, Samples, only_one
from poolwright.sources.prometheus_history import arrivals_by_step
from poolwright.sources.promql import counter_query
from poolwright.sources.samples import counted, live, spacing

_LOOKBACK = 300.0  # as Prometheus itself looks back for a series


class PrometheusSource(Source):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._source = settings, settings.source
        self._api = PrometheusApi(settings)
        self._counters = {
            key: counter_query(settings, key)
            for key in (*ARRIVALS, *REJECTED)
            if key in ARRIVALS or getattr(self._source, key)
        }
        self._longest_span = _LOOKBACK + self._source.poll.total_seconds()
        self._counted_to: float | None = None

    def read(self, now: float) -> Measurement:
        start, self._counted_to = self._counted_to, None
        if start is not None and not 0 <= now - start <= self._longest_span:
            start = None
        found = {key: self._samples(key, now, start) for key in ARRIVALS}
        if all(self._counters[key].kind == "selector" for key in ARRIVALS):
            require_apart(*({each.labels for each in series} for series in found.values()))
        values: dict[str, float] = {}
        problems: list[DependencyError] = []
        for key in (*REJECTED, *BUSY):
            if not getattr(self._source, key) or any(p.reason == "timeout" for p in problems):
                continue
            try:
                if key in BUSY:
                    values[key] = self._gauge(key, now)
                else:
                    found[key] = self._samples(key, now, start)
            except DependencyError as error:
                problems.append(error)
        # Count up to the last moment that every live series has reached.
        reached = (float(each.times[-1]) for series in found.values() for each in live(series))
        end = min(reached, default=now)
        if start is not None and end > start:
            values |= self._count(found, start, end)
        self._counted_to = max(end, start or end)
        return measured(values, problems)

    def history(self, end: float, step: float, count: int) -> Sequence[Measurement]:
        steps = arrivals_by_step(self._api, self._settings, end - count * step, step, count)
        return [
            Measurement(covered_seconds=covered, arrivals={"premium": premium, "basic": basic})
            for premium, basic, covered in zip(*(each.tolist() for each in steps), strict=True)
        ]

    def check(self, now: float) -> list[str]:
        if problems := self.read(now).problems:
            raise problems[0]
        lines = []
        for key, query in self._counters.items():
            series = live(self._samples(key, now, None))
            total = sum(each.values[-1] for each in series)
            seen = f"{total:,.3g} a second" if query.kind == "rate" else f"{total:,.0f}"
            lines.append(f"{key}: {seen} in {len(series)} series")
        gauges = [key for key in BUSY if getattr(self._source, key)]
        return lines + [f"{key}: {self._gauge(key, now):,.0f}" for key in gauges]

    def _samples(self, key: str, now: float, start: float | None) -> list[Samples]:
        query = self._counters[key]
        seconds = _LOOKBACK + (0 if start is None else now - start) + 2 * query.resolution
        found = self._api.instant(query.over(seconds), now)
        if query.kind != "selector":
            only_one(live(found), f"source.{key}")
        if not found:
            if self._source.absent_as_zero:
                return []
            raise absent(key, query.expression)
        age = now - max(each.times[-1] for each in found)
        if age > max(4 * spacing(found), 2 * query.resolution):
            problem = f"the newest sample is {format_duration(round(age))} old; is its target down?"
            raise DependencyError("stale", f"source.{key}: {problem}")
        for each in live(found):
            require_count(float(each.values[-1]), key)
        return found

    def _count(self, found: dict[str, list[Samples]], start: float, end: float) -> dict[str, float]:
        counts = {
            key: counted(series, start, end, is_rate=self._counters[key].kind == "rate")
            for key, series in found.items()
        }
        known = {key: count for key, count in counts.items() if count is not None}
        return known | {"covered_seconds": end - start} if known.keys() >= set(ARRIVALS) else {}

    def _gauge(self, key: str, now: float) -> float:
        value = self._api.value(getattr(self._source, key), now, f"source.{key}")
        if value is None and not self._source.absent_as_zero:
            raise absent(key, getattr(self._source, key))
        return require_count(value or 0, key)
