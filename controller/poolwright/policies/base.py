"""What a policy is given, and what it answers.

Each tuple has one value for each pool or class, in the order of `Settings.pool_names`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from poolwright.model.money import Plan
from poolwright.model.pool_plan import PoolPlan
from poolwright.model.types import PoolSizes

PREMIUM, BASIC = 0, 1  # the places of the paper's two pools in such a tuple


class SizeRange(NamedTuple):
    """The sizes that a policy may choose. The lows always fit under the highs and the total."""

    low: PoolSizes
    high: PoolSizes
    total: int

    def nearest(self, sizes: Sequence[int]) -> PoolSizes:
        """The closest allowed sizes. Where the farm is too small, earlier pools come first."""
        room, fitted = self.total - sum(self.low), []
        for size, low, high in zip(sizes, self.low, self.high, strict=True):
            extra = min(max(size, low), high, low + room) - low
            fitted.append(low + extra)
            room -= extra
        return tuple(fitted)

    @property
    def most_first(self) -> int:
        """The largest first pool that leaves the others their lows."""
        return min(self.high[0], self.total - sum(self.low[1:]))

    def most_last(self, others: int) -> int:
        """The largest last pool, where the other pools have this many servers."""
        return min(self.high[-1], self.total - others)

    def first_between(self, low: int, high: int) -> "SizeRange":
        """This range, with the first pool narrowed as far as the range allows."""
        low, high = (min(max(size, self.low[0]), self.most_first) for size in (low, high))
        return SizeRange((low, *self.low[1:]), (high, *self.high[1:]), self.total)


@dataclass(frozen=True, kw_only=True)
class Reading:
    """A window whose counts passed their checks. Times are Unix seconds, and None is not known."""

    start: float
    end: float
    covered: float  # seconds
    rates: tuple[float, ...]  # arrivals per second; empty where only gauges exist
    rejected: tuple[float, ...] | None  # rejections per second
    busy: tuple[float, ...] | None  # running jobs, at the end
    waiting: float | None  # jobs, at the end
    # Whether it is a finished epoch with every series, covered for at least half of its length.
    # Any other reading is not learnt, and its rates are only a floor under the forecast.
    whole: bool
    price: float  # per kWh, over the span that the decision governs
    sizes: PoolSizes | None  # in force; in dry-run, those that would be
    actual: PoolSizes | None  # those that the jobs really met
    ready: PoolSizes | None  # the part of `actual` that has booted
    pretended: bool  # `sizes` size nothing, as in dry-run
    queue_lengths: tuple[float, ...] = ()  # the jobs waiting at each poll, where that is known
    obeyed: bool = False  # the pools really ran at the sizes of our last decision
    at_floor: bool = False  # and a floor had set those sizes

    @property
    def seconds(self) -> float:
        return self.end - self.start


@dataclass(frozen=True)
class Proposal:
    sizes: PoolSizes
    plan: Plan | PoolPlan
    errors: tuple[float, ...]  # the percentile of each class's forecast error, as a ratio
    why: str  # a short clause, which follows the sizes in the reason
    findings: tuple[str, ...] = ()  # faults that the counts show, by their names in `LIMITS`
    details: Mapping[str, str] = field(default_factory=dict)  # figures behind it, by their labels
    recurring: tuple[str, ...] = ()  # the batches that a clock starts, in words


class Policy(Protocol):
    memory: Any  # a dataclass of numbers and fixed-size arrays: all that the policy has learnt
    fitted_to: str  # the settings without which that memory means nothing, in words

    def learn(self, reading: Reading) -> None: ...

    def propose(self, reading: Reading, allowed: SizeRange) -> Proposal:
        """Choose allowed sizes. It changes nothing, so it may be asked again with another range."""


def planned_loads(plan: Plan | PoolPlan) -> tuple[float, ...]:
    """The erlangs of each class that the plan is for."""
    return (plan.load,) if isinstance(plan, PoolPlan) else (plan.premium_load, plan.basic_load)


def describe_loads(loads: Sequence[float]) -> str:
    erlangs = (f"{load:.0f}" if load >= 10 else f"{load:.2g}" for load in loads)
    return f"{' + '.join(erlangs)} erlangs"


def planned_losses(plan: Plan | PoolPlan) -> tuple[float, ...]:
    """The share of each class's jobs that the plan turns away."""
    if isinstance(plan, PoolPlan):
        return (plan.refused_share,)
    return plan.premium_loss, plan.basic_loss
