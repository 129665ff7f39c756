"""Past demand from Prometheus, for backfill, `record` and `replay`.

Time is cut into slices of about a minute, which go through the same Aggregator as polls do and are
then added up into the steps that were asked for. Slices are fetched a page at a time. The server
sends only the series that changed in a slice, so thousands of constant series cost nothing.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import repeat
from typing import overload

import numpy as np

from poolwright.control.measurement import Measurement
from poolwright.errors import DependencyError
from poolwright.model.types import Array
from poolwright.sources.base import Progress
from poolwright.sources.prometheus_api import PrometheusApi, SeriesSamples, promql_duration
from poolwright.sources.samples import DEFAULT_SCRAPE_SECONDS, overdue_after, scrape_interval
from poolwright.sources.series.aggregator import Aggregator
from poolwright.sources.series.findings import several_series
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import GAUGES
from poolwright.sources.series.selectors import Series
from poolwright.sources.series.trackers import GRACE_SECONDS, Snapshot, Snapshots

_SLICE_SECONDS = 60.0
_MOST_SLICES = 1_000_000  # A longer history gets longer slices.
_SMALLEST_PAGE, _FIRST_PAGE, _LARGEST_PAGE = 15, 240, 2880  # in slices
_PAGE_POINTS = 60_000  # A page is sized for this many points, or about 1.5 MB of JSON.
_COLUMNS = ("arrivals", "rejected", *GAUGES)


@dataclass(frozen=True)
class PastDemand(Sequence[Measurement]):
    """Steps from `start`, as columns by class or pool. NaN means not known."""

    start: float
    step: float
    covered_seconds: Array
    arrivals: dict[str, Array]
    rejected: dict[str, Array]
    busy: dict[str, Array]
    waiting: dict[str, Array]
    servers: dict[str, Array]
    ends_partial: bool = False  # whether a series is missing at the end, or scrapes then stopped

    def __len__(self) -> int:
        return len(self.covered_seconds)

    @overload
    def __getitem__(self, index: int) -> Measurement: ...
    @overload
    def __getitem__(self, index: slice) -> list[Measurement]: ...
    def __getitem__(self, index: int | slice) -> Measurement | list[Measurement]:
        if isinstance(index, slice):
            return [self[number] for number in range(len(self))[index]]

        def known(columns: dict[str, Array]) -> dict[str, float]:
            values = {name: float(column[index]) for name, column in columns.items()}
            return {name: value for name, value in values.items() if not math.isnan(value)}

        return Measurement(
            covered_seconds=float(self.covered_seconds[index]),
            arrivals=known(self.arrivals),
            rejected=known(self.rejected),
            busy=known(self.busy),
            waiting=known(self.waiting),
            servers=known(self.servers),
            partial=self.ends_partial and index in (-1, len(self) - 1),
        )


def read_history(
    api: PrometheusApi,
    aggregator: Aggregator,
    end: float,
    step: float,
    count: int,
    progress: Progress | None,
) -> PastDemand:
    """The `count` steps before `end`. Slices are aligned, so a step may be one slice early."""
    pages = _Pages(api, aggregator, end, step, count)
    width = pages.width
    edges = api.horizon(end) - step * np.arange(count, -1, -1)
    numbers = np.floor(edges / width + 1e-6).astype(np.int64)
    last = int(numbers[-1])
    # Begin early, to know which series are missing when the first step begins.
    first = min(int(numbers[0]), last - 1) - math.ceil(GRACE_SECONDS / width)
    slices = _Slices(aggregator, first, last, width)
    for number, snapshots in pages.read(first, last, progress):
        slices.add(number, snapshots)
    past = slices.in_steps(numbers, end - step * count, step)
    if not pages.has_gap_after(last * width):
        return past
    # The last step must not pass for the present, since demand may have changed in the gap.
    for gauge in (*past.busy.values(), *past.waiting.values(), *past.servers.values()):
        gauge[-1:] = np.nan
    return replace(past, ends_partial=True)


class _Slices:
    """The counts and gauges of each slice. Slice number n ends at n times the width."""

    def __init__(self, aggregator: Aggregator, first: int, last: int, width: float) -> None:
        self._aggregator, self._first, self._width = aggregator, first, width
        self._covered = np.zeros(last - first + 1, bool)
        self._partial = np.zeros(len(self._covered), bool)
        self._columns: dict[str, dict[str, Array]] = {column: {} for column in _COLUMNS}
        for quantity in aggregator.quantities:
            column = quantity.role if quantity.role in _COLUMNS else "arrivals"
            self._columns[column][quantity.name] = np.full(len(self._covered), np.nan)

    def add(self, number: int, snapshots: Snapshots) -> None:
        index, aggregator = number - self._first, self._aggregator
        after_outage = aggregator.failing  # Then the exporter was up for only a part of this slice.
        counts = aggregator.advance(number * self._width, snapshots)
        too_low = after_outage or any(map(aggregator.has_gap_in_rate, aggregator.demand))
        # The slices of an empty page are skipped, so the interval after it is longer.
        spans_one_slice = 0 < counts.covered_seconds < 1.5 * self._width
        self._covered[index] = spans_one_slice and not too_low
        self._partial[index] = any(map(aggregator.incomplete, aggregator.demand))
        for column, by_name in (("arrivals", counts.arrivals), ("rejected", counts.rejected)):
            for name, value in by_name.items():
                self._columns[column][name][index] = value
        for gauge, level in aggregator.levels.items():
            self._columns[gauge.role][gauge.name][index] = level
        if (since := aggregator.wrong_since) < math.inf:
            self._covered[max(round(since / self._width) - self._first, 0) : index + 1] = False

    def in_steps(self, numbers: np.ndarray, start: float, step: float) -> PastDemand:
        """Adds up the slices between the given slice numbers, which are the edges of the steps."""
        # A series that is missing at the end may yet come back, so that stretch is left out.
        whole = np.flatnonzero(~self._partial)
        after_last_whole = whole[-1] + 1 if len(whole) else 0
        self._covered[after_last_whole:] = False
        # A step has the slices after `low`, up to `high`. Even the shortest step has one.
        high = np.minimum(np.maximum(numbers[1:], numbers[:-1] + 1), numbers[-1]) - self._first
        low = np.minimum(numbers[:-1] - self._first, high - 1)

        def mean(values: Array) -> Array:
            """The mean over the slices of each step, with 0 for those that are not covered."""
            running = np.cumsum(np.where(self._covered, values, 0))
            return np.asarray((running[high] - running[low]) / (high - low))

        covered = mean(np.ones(len(self._covered))) * step
        columns: dict[str, dict[str, Array]] = {column: {} for column in _COLUMNS}
        for column, by_name in self._columns.items():
            for name, values in by_name.items():
                if column in GAUGES:
                    columns[column][name] = values[high]
                    continue
                known = (covered > 0) & (mean(np.isnan(values) * 1.0) == 0)
                counts = mean(np.nan_to_num(values)) * step / self._width
                columns[column][name] = np.where(known, counts, np.nan)
        return PastDemand(start, step, covered, **columns, ends_partial=bool(self._partial[-1]))


class _Pages:
    """Reads the series of every term, a page of slices at a time."""

    def __init__(
        self, api: PrometheusApi, aggregator: Aggregator, end: float, step: float, count: int
    ) -> None:
        self._api, self._aggregator, self._end = api, aggregator, end
        self._scrape_seconds: dict[Term, float] = {}
        self._points = 0  # in the page being read
        # If the server refuses a term that demand does not need, the history does without it.
        self._refused = {
            term: error
            for term in aggregator.terms
            if term not in aggregator.demand_terms and (error := self._refusal(term, end))
        }
        for term in aggregator.demand_terms:
            self._probe(term, end)
        # A slice is a whole number of scrapes, so a steady counter rises equally in each.
        scrape = float(f"{self._slowest_scrape:.2g}")  # without the jitter
        wanted = max(min(step, _SLICE_SECONDS), step * count / _MOST_SLICES)
        width = scrape * max(round(wanted / scrape), 1)
        self.width = max(round(width, 3 if width < 1 else 0), 0.001)

    def has_gap_after(self, time: float) -> bool:
        """Whether all series together missed a scrape between `time` and the end."""
        terms = [term for term in self._aggregator.terms if term not in self._refused]
        found = [samples for term in terms for samples in self._probe(term, self._end)]
        times = np.unique(np.concatenate([[self._end], *(samples.times for samples in found)]))
        gaps = np.diff(times)[times[1:] >= time]
        return bool((gaps > overdue_after(self._slowest_scrape)).any())

    @property
    def _slowest_scrape(self) -> float:
        return max(self._scrape_seconds.values(), default=DEFAULT_SCRAPE_SECONDS)

    def read(
        self, first: int, last: int, progress: Progress | None
    ) -> Iterator[tuple[int, Snapshots]]:
        """Each slice with its number. A page that is too much for the server is cut smaller."""
        number, size, largest = first, _FIRST_PAGE, _LARGEST_PAGE
        while number <= last:
            count, self._points = min(size, last + 1 - number), 0
            try:
                page = {term: self._page(term, number, count) for term in self._aggregator.terms}
            except DependencyError as error:
                if error.reason not in ("too_large", "query", "timeout") or count <= _SMALLEST_PAGE:
                    raise
                size = largest = max(count // 4, _SMALLEST_PAGE)
                continue
            # In a page with no samples, one slice is enough to show that all series are gone.
            for index in range(count if self._points else 1):
                yield number + index, {term: next(slices) for term, slices in page.items()}
            number += count
            fitting = count * _PAGE_POINTS // max(self._points, 1)
            size = min(max(fitting, _SMALLEST_PAGE), 4 * size, largest)
            if progress:
                progress(number - first, last + 1 - first)

    def _refusal(self, term: Term, time: float) -> DependencyError | None:
        """Why the server refuses the term, or None if it answers."""
        try:
            self._api.instant(f"count({term}\n)", time)
        except DependencyError as error:
            if error.reason != "query":
                raise
            return error
        return None

    def _probe(self, term: Term, time: float) -> list[SeriesSamples]:
        """Notes how often the term was scraped before `time`, and returns those samples."""
        for selector in term.choices:
            if found := self._api.instant(f"{selector}[5m]", time):
                if seconds := scrape_interval(found):
                    self._scrape_seconds[term] = seconds
                return found
        return []

    def _page(self, term: Term, first: int, count: int) -> Iterator[Snapshot]:
        if term in self._refused:
            return repeat(Snapshot({}, error=self._refused[term]))
        width, start = self.width, first * self.width

        def ask(query: str) -> _Points:
            found = self._api.over_time(query, start, width, count)
            self._points += sum(len(samples.times) for samples in found)
            return _Points(found, start, width)

        if term.query:
            return _one_series(term, ask(term.query), count)
        self._probe(term, start + (count - 1) * width)
        scrape = self._scrape_seconds.get(term, DEFAULT_SCRAPE_SECONDS)
        window = promql_duration(max(width, 1.5 * scrape))
        now, before = term.over_time(window), term.over_time(window, promql_duration(width))
        # The first slice of a page has all the series, and the others only those that changed.
        past_start = f"vector(time()) > {start + width / 2:.3f}"
        changed = ask(f"{now} unless ({now} == {before} and on() ({past_start}))")
        gone = outdated = _Points([], start, width)
        if changed.series:
            gone = ask(f"{before} unless {now}")
            in_last_scrape = term.over_time(promql_duration(1.1 * scrape + 0.05))  # with jitter
            outdated = ask(f"{now} unless {in_last_scrape}")
        return _snapshots(changed, gone, outdated, count)


class _Points:
    """The points of a reply, by slice."""

    def __init__(self, found: list[SeriesSamples], start: float, width: float) -> None:
        self.series = [samples.series for samples in found]
        times = np.concatenate([np.empty(0), *(samples.times for samples in found)])
        slices = np.round((times - start) / width)
        order = np.argsort(slices, kind="stable")
        lengths = [len(samples.times) for samples in found]
        self._owners = np.repeat(np.arange(len(found)), lengths)[order]  # indexes into `series`
        self._values = np.concatenate([np.empty(0), *(samples.values for samples in found)])[order]
        self._bounds = slices[order].searchsorted(np.arange(_LARGEST_PAGE + 1)).tolist()

    def __getitem__(self, index: int) -> dict[Series, float]:
        low, high = self._bounds[index], self._bounds[index + 1]
        if low == high:
            return {}
        owners = map(self.series.__getitem__, self._owners[low:high].tolist())
        return dict(zip(owners, self._values[low:high].tolist(), strict=True))


def _snapshots(
    changed: _Points, gone: _Points, outdated: _Points, count: int
) -> Iterator[Snapshot]:
    values: dict[Series, float] = {}
    for index in range(count):
        updates, vanished = changed[index], gone[index]
        if updates or vanished:  # Otherwise it stays the same object, which the trackers skip.
            values = values | updates
            for series in vanished:
                values.pop(series, None)
        yield Snapshot(values, outdated[index].keys())


def _one_series(term: Term, points: _Points, count: int) -> Iterator[Snapshot]:
    for index in range(count):
        if len(values := points[index]) > 1 and term.kind != "gauge":
            raise several_series(str(term)[:200], sorted(values))
        yield Snapshot(values)
