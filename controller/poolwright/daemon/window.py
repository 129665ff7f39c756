"""Measurements added up over a stretch of time."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated

from pydantic import Field

from poolwright.control.observation import Observation
from poolwright.sources.base import Measurement

Moment = Annotated[float, Field(ge=-1e10, le=1e11)]
Count = Annotated[float, Field(ge=0)]


@dataclass
class Window:
    start: Moment
    polls: Count = 0  # those that covered some time
    covered_seconds: Count = 0
    premium_arrivals: Count = 0
    basic_arrivals: Count = 0
    rejected_seconds: Count = 0  # the time for which rejections are known too
    premium_rejected: Count = 0
    basic_rejected: Count = 0

    def add(self, poll: Measurement) -> None:
        if not poll.covered_seconds:
            return
        self.polls += 1
        self.covered_seconds += poll.covered_seconds
        self.premium_arrivals += poll.premium_arrivals
        self.basic_arrivals += poll.basic_arrivals
        if poll.premium_rejected is not None and poll.basic_rejected is not None:
            self.rejected_seconds += poll.covered_seconds
            self.premium_rejected += poll.premium_rejected
            self.basic_rejected += poll.basic_rejected

    def observation(self, end: float) -> Observation:
        """The counts as they would be over one common time, no longer than the window."""
        start = min(self.start, end - 0.001)
        covered = min(self.covered_seconds, end - start)

        def over(count: float, seconds: float) -> float | None:
            return count * (covered / seconds) if seconds else None

        return Observation(
            start=datetime.fromtimestamp(start, UTC),
            end=datetime.fromtimestamp(end, UTC),
            covered_seconds=covered,
            premium_arrivals=over(self.premium_arrivals, self.covered_seconds),
            basic_arrivals=over(self.basic_arrivals, self.covered_seconds),
            premium_rejected=over(self.premium_rejected, self.rejected_seconds),
            basic_rejected=over(self.basic_rejected, self.rejected_seconds),
        )

    @classmethod
    def of(cls, start: float, *polls: Measurement) -> "Window":
        window = cls(start)
        for poll in polls:
            window.add(poll)
        return window
