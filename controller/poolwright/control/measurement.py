"""The controller's inputs: the counts that a source found, and the sizes of the pools."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.model.types import PoolSizes

_LARGEST_COUNT = 1e15


@dataclass(frozen=True, kw_only=True)
class Measurement:
    """The counts of one poll or of several, and the gauges at the end of that time.

    Each mapping is keyed by the name of a class or a pool. What is not known is absent from it.
    """

    covered_seconds: float = 0
    arrivals: Mapping[str, float] = field(default_factory=dict)
    rejected: Mapping[str, float] = field(default_factory=dict)
    busy: Mapping[str, float] = field(default_factory=dict)
    waiting: Mapping[str, float] = field(default_factory=dict)
    servers: Mapping[str, float] = field(default_factory=dict)  # the size that a pool really has
    queue_lengths: tuple[float, ...] = ()  # the jobs waiting at each of the polls that were added
    busy_pods: Mapping[str, float] | None = None  # running jobs by pod, in all pools
    partial: bool = False  # some series are missing, so the pools may grow and may not shrink
    problems: tuple[DependencyError, ...] = ()  # those that did not spoil the whole poll

    @property
    def total_arrivals(self) -> float:
        return sum(self.arrivals.values())

    @property
    def total_busy(self) -> float:
        return sum(self.busy.values())

    @property
    def total_waiting(self) -> float:
        return sum(self.waiting.values())

    def plus(self, poll: "Measurement") -> "Measurement":
        """Add the counts of a later poll. The result has no gauges.

        A partial poll counts too few jobs, so it is used only until there is a whole one.
        """
        has_whole_polls = bool(self.covered_seconds) and not self.partial
        if not poll.covered_seconds or (poll.partial and has_whole_polls):
            return self
        queue_length = valid_count(poll.total_waiting) if poll.waiting else None
        queue_lengths = () if queue_length is None else (queue_length,)
        if not self.covered_seconds or (self.partial and not poll.partial):
            return Measurement(
                covered_seconds=poll.covered_seconds,
                arrivals=poll.arrivals,
                rejected=poll.rejected,
                queue_lengths=queue_lengths,
                partial=poll.partial,
            )
        seconds = self.covered_seconds + poll.covered_seconds
        rejected = add_counts(self.rejected, poll.rejected)
        # Where only one side has a count of rejections, its rate stands in for the other's time.
        for name in self.rejected.keys() ^ poll.rejected.keys():
            rejected[name] *= seconds / (self if name in self.rejected else poll).covered_seconds
        return Measurement(
            covered_seconds=seconds,
            arrivals=add_counts(self.arrivals, poll.arrivals),
            rejected=rejected,
            queue_lengths=self.queue_lengths + queue_lengths,
            partial=poll.partial,
        )

    def within(self, seconds: float, latest: "Measurement | None") -> "Measurement":
        """Scale the counts down to at most `seconds`, and take the gauges of the `latest` poll."""
        covered, latest = min(self.covered_seconds, seconds), latest or Measurement()
        share = covered / (self.covered_seconds or 1)
        return replace(
            latest,
            covered_seconds=covered,
            arrivals=_scaled(self.arrivals, share),
            rejected=_scaled(self.rejected, share),
            queue_lengths=self.queue_lengths,
            partial=self.partial or latest.partial,
        )


class PoolStatus(NamedTuple):
    """What is known of the sizes of the pools. None means not known."""

    sizes: PoolSizes | None = None  # in force; in dry-run, those that would be
    actual: PoolSizes | None = None  # those that the jobs really met
    ready: PoolSizes | None = None  # the part of `actual` that has booted
    most: PoolSizes | None = None  # a limit of the platform's own, which overrides all of ours
    pretended: bool = False  # our decisions size nothing, as in dry-run


def valid_count(value: object) -> float | None:
    """The value, or None if it is missing, NaN, infinite or negative."""
    if isinstance(value, float | int | Real) and 0 <= float(value) <= _LARGEST_COUNT:
        return float(value)
    return None


def add_counts(*counts: Mapping[str, float]) -> dict[str, float]:
    totals: dict[str, float] = {}
    for part in counts:
        for name, count in part.items():
            totals[name] = totals.get(name, 0) + count
    return totals


def _scaled(counts: Mapping[str, float], factor: float) -> dict[str, float]:
    return {name: count * factor for name, count in counts.items()}
