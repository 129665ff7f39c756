"""Arrivals from a recorded trace."""

from poolwright.errors import DependencyError
from poolwright.sources.base import Measurement, Source
from poolwright.traces.demand import Demand
from poolwright.traces.demand.windows import Windows


class TraceSource(Source):
    def __init__(self, demand: Demand) -> None:
        self._windows = Windows(demand)
        self._last: float | None = None

    def read(self, now: float) -> Measurement:
        last, self._last = self._last, now
        if last is None:
            return Measurement()
        premium, basic, covered = self._windows.between(last, now)
        if not covered:
            raise DependencyError("missing", "the trace has a gap here")
        return Measurement(covered_seconds=covered, premium_arrivals=premium, basic_arrivals=basic)
