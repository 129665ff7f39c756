"""Arrivals from a recorded trace."""

from poolwright.errors import DependencyError
from poolwright.sources.base import Reading, Source
from poolwright.traces.demand import Demand
from poolwright.traces.windows import Windows


class TraceSource(Source):
    def __init__(self, demand: Demand) -> None:
        self._windows = Windows(demand)
        self._last: float | None = None

    def read(self, now: float) -> Reading:
        last, self._last = self._last, now
        if last is None:
            return Reading()
        premium, basic, covered = self._windows.between(last, now)
        if not covered:
            raise DependencyError("missing", "the trace has a gap here")
        return Reading(covered_seconds=covered, premium_arrivals=premium, basic_arrivals=basic)
