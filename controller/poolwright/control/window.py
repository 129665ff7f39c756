"""Polls added up over a stretch of time."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Annotated

from pydantic import Field

from poolwright.control.measurement import Measurement
from poolwright.control.observation import FarmObservation
from poolwright.model.prices import Prices
from poolwright.model.types import PoolSizes

Moment = Annotated[float, Field(ge=-1e10, le=1e11)]  # Unix seconds
Count = Annotated[float, Field(ge=0)]


@dataclass
class Window:
    start: Moment
    polls: Count = 0  # those that covered some time
    covered_seconds: Count = 0
    arrivals: dict[str, Count] = field(default_factory=dict)
    rejected_seconds: Count = 0  # the time for which rejections are known too
    rejected: dict[str, Count] = field(default_factory=dict)
    partial: bool = False  # all its polls lacked some series

    @classmethod
    def of(cls, start: float, *polls: Measurement) -> "Window":
        window = cls(start)
        for poll in polls:
            window.add(poll)
        return window

    def add(self, poll: Measurement) -> None:
        """A partial poll counts too few, so it is used only for want of a whole one."""
        if not poll.covered_seconds or (poll.partial and self.polls and not self.partial):
            return
        if self.partial and not poll.partial:
            self.polls = self.covered_seconds = self.rejected_seconds = 0
            self.arrivals, self.rejected = {}, {}
        self.partial = poll.partial
        self.polls += 1
        self.covered_seconds += poll.covered_seconds
        _add(self.arrivals, poll.arrivals)
        if poll.rejected and len(poll.rejected) >= len(poll.arrivals):
            self.rejected_seconds += poll.covered_seconds
            _add(self.rejected, poll.rejected)

    def observation(
        self,
        end: float,
        latest: Measurement | None = None,
        sizes: PoolSizes | None = None,
        prices: Prices | None = None,
    ) -> FarmObservation:
        """The counts over one common time, with the gauges of the `latest` poll."""
        start = min(self.start, end - 0.001)
        covered, latest = min(self.covered_seconds, end - start), latest or Measurement()

        def over(counts: Mapping[str, float], seconds: float) -> dict[str, float]:
            return {name: n * (covered / seconds) for name, n in counts.items()} if seconds else {}

        measurement = replace(
            latest,
            covered_seconds=covered,
            arrivals=over(self.arrivals, self.covered_seconds),
            rejected=over(self.rejected, self.rejected_seconds),
            partial=self.partial or latest.partial,
        )
        times = datetime.fromtimestamp(start, UTC), datetime.fromtimestamp(end, UTC)
        return FarmObservation(*times, measurement, sizes or (), prices)


def _add(totals: dict[str, float], counts: Mapping[str, float]) -> None:
    for name, count in counts.items():
        totals[name] = totals.get(name, 0) + count
