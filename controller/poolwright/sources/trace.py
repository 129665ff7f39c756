"""Arrivals from a recorded trace."""

from poolwright.control.measurement import Measurement
from poolwright.errors import DependencyError
from poolwright.sources.base import Source
from poolwright.traces.demand import Demand
from poolwright.traces.demand.windows import Windows


class TraceSource(Source):
    def __init__(self, demand: Demand) -> None:
        self._windows, self._names = Windows(demand), demand.names
        self._last: float | None = None

    def read(self, now: float) -> Measurement:
        last, self._last = self._last, now
        if last is None:
            return Measurement()
        *counts, covered = self._windows.between(last, now)
        if not covered:
            raise DependencyError("missing", "the trace has a gap here")
        arrivals = dict(zip(self._names, counts, strict=True))
        return Measurement(covered_seconds=covered, arrivals=arrivals)
