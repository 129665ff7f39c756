"""Watchers that keep what a simulation did: thinned for charts, or in full as CSV."""

import csv
import math
import shutil
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO

import numpy as np

from poolwright.model.types import Array
from poolwright.policies.base import planned_loads
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings import Settings
from poolwright.traces.demand.windows import Windows

_MOST_POINTS = 700  # in one chart
_DAY = 86400


class Recording:
    """Means over equal bins from `start` to `end`, each a whole number of periods."""

    def __init__(self, settings: Settings, start: float, end: float, period: float) -> None:
        self.width = period * math.ceil((end - start) / period / _MOST_POINTS)
        self.edges = start + self.width * np.arange(math.ceil((end - start) / self.width) + 1.0)
        self._forecast: float | None = None
        self._series = [*_keys(settings, "arrivals", "servers"), "forecast", "busy", "waiting"]
        self._sums = [[0.0] * len(self._series) for _ in self.edges[1:]]
        self._weights = [[0.0] * len(self._series) for _ in self.edges[1:]]

    def __call__(self, interval: Interval, covered: float, move: Move) -> None:
        forecast = self._forecast  # the one that was made for this interval, by the move before
        plan = move.decision and move.decision.expected
        self._forecast = sum(planned_loads(plan)) / plan.mean_job_hours if plan else None
        place = math.floor(((interval.start + interval.end) / 2 - self.edges[0]) / self.width)
        if covered and 0 <= place < len(self._sums):
            sums, weights = self._sums[place], self._weights[place]
            rates = (count / covered * 3600 for count in interval.arrivals)
            values = *rates, *interval.sizes, forecast, sum(interval.busy), sum(interval.waiting)
            for column, value in enumerate(values):
                if value is not None:
                    sums[column] += value * covered
                    weights[column] += covered

    def means(self) -> dict[str, Array]:
        """Arrivals and the forecast are per hour. A bin with no data is NaN."""
        weights = np.array(self._weights)
        means = self._sums / np.where(weights, weights, np.nan)
        return dict(zip(self._series, means.T, strict=True))


def chart_recordings(scenario: Scenario, period: float) -> list[Recording]:
    """Record all of the scored time, and a close-up too if the whole would blur the days."""
    settings, demand = scenario.settings, scenario.workload.demand
    start, end = demand.start + scenario.warmup, demand.end
    whole = Recording(settings, start, end, period)
    # One pool's bursts last minutes, so its close-up is of two days and not of two weeks.
    close_up = max((2 if settings.pool else 14) * _DAY, 20 * period)
    if whole.width == period or end - start < 2.5 * close_up:
        return [whole]
    if settings.pool:  # take the busiest two days, since the last two may be a quiet weekend
        firsts, windows = np.arange(start, end - close_up, _DAY).tolist(), Windows(demand)
        end = close_up + max(firsts, key=lambda first: windows.between(first, first + close_up)[0])
    return [whole, Recording(settings, end - close_up, end, period)]


def write_decision(file: TextIO, name: str, interval: Interval, covered: float, move: Move) -> None:
    """A row holds the sizes chosen at its time, and the counts since the row before it."""
    time = datetime.fromtimestamp(interval.end, UTC).isoformat()
    counts = (count if covered else "" for count in (*interval.arrivals, *interval.rejected))
    row = time, name, *move.sizes, *counts, *interval.busy, *interval.waiting, move.reason
    csv.writer(file, lineterminator="\n").writerow(row)


def join_decisions(scenario: Scenario, parts: Iterable[Path], path: Path) -> None:
    counts = _keys(scenario.settings, "servers", "arrivals", "rejected", "busy")
    waiting = [] if scenario.terms.refuses else ["waiting"]
    header = ["time", "policy", *counts, *waiting, "reason"]
    with path.open("wb") as whole:
        whole.write(f"{','.join(header)}\n".encode())
        for part in parts:
            with part.open("rb") as rows:
                shutil.copyfileobj(rows, whole)


def _keys(settings: Settings, *quantities: str) -> list[str]:
    return [settings.key(name, quantity) for quantity in quantities for name in settings.pool_names]
