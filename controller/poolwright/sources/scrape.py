"""Arrivals from one /metrics page, with no Prometheus server."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from poolwright.control.measurement import Measurement
from poolwright.errors import DependencyError, InputError
from poolwright.http.client import MIB, Endpoint, Reply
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
from poolwright.sources.counters import increase
from poolwright.sources.page import Series, find_series, similar_series
from poolwright.sources.selectors import Selector, parse_selector

MOST_PAGE_BYTES = 128 * MIB
_ACCEPT = "text/plain;version=0.0.4,application/openmetrics-text;q=0.5,*/*;q=0.1"
_JITTER_SECONDS = 0.25


class _Scrape(NamedTuple):
    page: dict[str, Series]
    asked_at: float
    took: float


class ScrapeSource(Source):
    def __init__(self, settings: Settings, steady: Callable[[], float] = time.monotonic) -> None:
        self._settings, self._steady = settings.source, steady
        self._endpoint = Endpoint(settings.source, "source")
        self._selectors: dict[str, Selector] = {}
        for key in (*ARRIVALS, *REJECTED, *BUSY):
            if expression := getattr(settings.source, key):
                try:
                    self._selectors[key] = parse_selector(expression)
                except InputError as error:
                    raise InputError(f"source.{key}: {error}") from None
        # A count may pass its old value soon after a restart, but `_created` moves.
        self._births = {
            f"{key}_created": replace(
                selector, name=selector.name.removesuffix("total") + "created"
            )
            for key, selector in self._selectors.items()
            if key in ARRIVALS and selector.name.endswith("_total")
        }
        self._last: _Scrape | None = None
        self._before_reset: dict[str, Series] = {}

    def read(self, now: float) -> Measurement:
        last, self._last = self._last, None
        asked_at = self._steady()
        page, problems = self._fetch()
        self._last = this = _Scrape(page, asked_at, self._steady() - asked_at)
        values = {key: sum(page[key].values()) for key in BUSY if key in page}
        if last and (counts := self._increases(last.page, page)):
            seconds = this.asked_at - last.asked_at
            # We cannot tell when a slow reply was counted, so a change of delay blurs the interval.
            if abs(this.took - last.took) <= max(seconds / 5, _JITTER_SECONDS):
                values |= counts | {"covered_seconds": seconds}
        return measured(values, problems)

    def check(self, now: float) -> list[str]:
        try:
            page, problems = self._fetch()
            if problems:
                raise problems[0]
        except DependencyError as error:
            if error.reason != "missing":
                raise
            raise DependencyError("missing", f"{error}\n{self._near_misses()}") from None
        return [
            f"{key}: {sum(page[key].values()):,.0f} in {len(page[key])} series"
            for key in self._selectors
        ]

    def _near_misses(self) -> str:
        def read(reply: Reply) -> list[str]:
            names = {selector.name for selector in self._selectors.values()}
            return similar_series(reply.chunks(MOST_PAGE_BYTES), names)

        if found := self._endpoint.get(read, accept=_ACCEPT):
            return "\n  ".join(["the nearest series on the page are:", *found])
        return (
            "the page has no series at all: does source.url end in /metrics? "
            "For a Prometheus server, set source.kind to prometheus"
        )

    def _fetch(self) -> tuple[dict[str, Series], tuple[DependencyError, ...]]:
        page, problems = self._endpoint.get(self._find, accept=_ACCEPT), []
        for key in self._selectors:
            try:
                if not page[key] and not self._settings.absent_as_zero:
                    raise absent(key, getattr(self._settings, key))
                for value in page[key].values():
                    require_count(value, key)
            except DependencyError as error:
                if key in ARRIVALS:
                    raise
                problems.append(error)
                del page[key]
        named = ({self._selectors[key].name + labels for labels in page[key]} for key in ARRIVALS)
        require_apart(*named)
        return page, tuple(problems)

    def _find(self, reply: Reply) -> dict[str, Series]:
        reply.require_success()
        return find_series(
            reply.chunks(MOST_PAGE_BYTES),
            self._selectors | self._births,
            openmetrics=reply.media_type == "application/openmetrics-text",
        )

    def _increases(self, before: dict[str, Series], after: dict[str, Series]) -> dict[str, float]:
        """Nothing, unless the arrivals of both classes are known."""
        counts = {
            key: count
            for key in (*ARRIVALS, *REJECTED)
            if key in before and key in after
            if (count := increase(before[key], after[key])) is not None
        }
        reborn = any(
            after[key].get(labels, birth) > birth
            for key in self._births
            for labels, birth in before[key].items()
        )
        # A value that dips for one poll and comes back was no reset, and its return is no demand.
        came_back = any(
            before[key].get(labels, value) < value <= after[key].get(labels, -1)
            for key, series in self._before_reset.items()
            for labels, value in series.items()
        )
        self._before_reset = {key: before[key] for key in ARRIVALS if key not in counts}
        return {} if reborn or came_back or self._before_reset else counts
