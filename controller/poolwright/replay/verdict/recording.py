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
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move

_CSV_HEADER = (
    "time,policy,premium_servers,basic_servers,premium_arrivals,basic_arrivals,"
    "premium_rejected,basic_rejected,premium_busy,basic_busy,reason\n"
)
SERIES = (
    "premium_arrivals",  # these two and the forecast are per hour
    "basic_arrivals",
    "forecast",
    "premium_servers",
    "basic_servers",
    "busy",
)
MOST_POINTS = 700


class Recording:
    """Means over equal bins from `start` to `end`, each a whole number of periods."""

    def __init__(self, start: float, end: float, period: float) -> None:
        self.width = period * math.ceil((end - start) / period / MOST_POINTS)
        self.edges = start + self.width * np.arange(math.ceil((end - start) / self.width) + 1.0)
        self._start = start
        self._forecast: float | None = None
        self._sums = [[0.0] * len(SERIES) for _ in self.edges[1:]]
        self._weights = [[0.0] * len(SERIES) for _ in self.edges[1:]]

    def __call__(self, window: Interval, covered: float, move: Move) -> None:
        forecast, self._forecast = self._forecast, move.forecast and move.forecast * 3600
        place = math.floor(((window.start + window.end) / 2 - self._start) / self.width)
        if covered and 0 <= place < len(self._sums):
            sums, weights = self._sums[place], self._weights[place]
            rates = (count / covered * 3600 for count in window.arrivals)
            for column, value in enumerate((*rates, forecast, *window.sizes, sum(window.busy))):
                if value is not None:
                    sums[column] += value * covered
                    weights[column] += covered

    def means(self) -> dict[str, Array]:
        """By the names of SERIES; NaN where a bin has no data."""
        weights = np.array(self._weights)
        return dict(zip(SERIES, (self._sums / np.where(weights, weights, np.nan)).T, strict=True))


class DecisionWriter:
    """A row holds the sizes chosen at its time, and the counts that they were chosen on."""

    def __init__(self, file: TextIO, policy: str) -> None:
        self._write, self._policy = csv.writer(file, lineterminator="\n").writerow, policy

    def __call__(self, window: Interval, covered: float, move: Move) -> None:
        time = datetime.fromtimestamp(window.end, UTC).isoformat()
        counts = (*window.arrivals, *window.rejected) if covered else ("",) * 4
        self._write((time, self._policy, *move.sizes, *counts, *window.busy, move.reason))


def join_decisions(parts: Iterable[Path], path: Path) -> None:
    with path.open("wb") as whole:
        whole.write(_CSV_HEADER.encode())
        for part in parts:
            with part.open("rb") as rows:
                shutil.copyfileobj(rows, whole)
