"""The recent past of a farm, for the charts of its page. The number of points is bounded."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.model.pool_plan import PoolPlan
from poolwright.model.types import Array, PoolSizes
from poolwright.policies.base import planned_loads, planned_losses
from poolwright.settings import Settings

MOST_POINTS = 720
MOST_CHANGES = 12
_BACKFILLED_POINTS = 60  # enough for context, and few enough to leave room for the first decisions
_OVERVIEW_POINTS = 336  # an hour each, over two weeks


class ChartPoint(NamedTuple):
    """One epoch, summed over the pools. NaN means not known.

    The "other" pool is one that Poolwright did not size: the real pool of a backfill or a dry run,
    or the demo's rival.
    """

    time: float
    demand: float  # erlangs
    busy: float
    other_size: float = math.nan
    other_waiting: float = math.nan
    desired: float = math.nan
    waiting: float = math.nan
    loss: float = math.nan  # the share of jobs turned away
    forecast: float = math.nan
    forecast_error: float = math.nan  # in erlangs, at the configured percentile
    planned_loss: float = math.nan
    money: float = math.nan  # per hour: the cost of one pool, or the net revenue of two


class Change(NamedTuple):
    time: float
    reason: str
    sizes: PoolSizes
    held: bool


def no_points(count: int = 0) -> Array:
    return np.full((count, len(ChartPoint._fields)), np.nan)


def column(points: Array, name: str) -> Array:
    return points[:, ChartPoint._fields.index(name)]


@dataclass(frozen=True, eq=False)
class RecentHistory:
    points: Array = field(default_factory=no_points)
    changes: tuple[Change, ...] = ()  # the decisions that differed from the one before
    # All that the first backfill read, as rows of the time, the demand and the size.
    overview: Array | None = None

    def after(self, record: DecisionRecord, point: ChartPoint) -> "RecentHistory":
        changes, decision = self.changes, record.decision
        if not changes or (changes[-1].sizes, changes[-1].held) != (record.sizes, decision.held):
            change = Change(point.time, decision.reason, record.sizes, decision.held)
            changes = (*changes[1 - MOST_CHANGES :], change)
        # The clock may have stepped back.
        earlier = self.points[column(self.points, "time") < point.time]
        return replace(self, points=np.vstack([earlier[1 - MOST_POINTS :], point]), changes=changes)

    @classmethod
    def of_backfill(cls, past: Array) -> "RecentHistory":
        """Keep the latest points and an overview, since all of them may take megabytes."""
        known = np.flatnonzero(np.isfinite(column(past, "demand")))
        if not len(known):
            return cls()
        past = past[known[0] : known[-1] + 1]
        overview = _overview(past) if len(past) > _BACKFILLED_POINTS else None
        return cls(past[-_BACKFILLED_POINTS:].copy(), overview=overview)

    def with_past(self, past: "RecentHistory") -> "RecentHistory":
        """Put the points of a backfill before that of the first decision."""
        first = column(self.points, "time").min(initial=math.inf)
        earlier = past.points[column(past.points, "time") < first]
        points = np.vstack([earlier, self.points])[-MOST_POINTS:]
        overview = past.overview if self.overview is None else self.overview
        return replace(self, points=points, overview=overview)


def _overview(past: Array) -> Array:
    """Each row has the peaks of several epochs, as a mean would hide a batch."""
    starts = np.arange(0, len(past), math.ceil(len(past) / _OVERVIEW_POINTS))
    shown = np.column_stack([column(past, name) for name in ("time", "demand", "other_size")])
    return np.fmax.reduceat(shown, starts)


def past_point(
    settings: Settings, end: float, epoch: Measurement, sizes: PoolSizes | None
) -> ChartPoint:
    if not epoch.covered_seconds:
        return ChartPoint(end, math.nan, math.nan)
    rate = _total(epoch.arrivals) / epoch.covered_seconds
    return ChartPoint(
        time=end,
        demand=_demand(settings, epoch, rate * settings.farm.mean_job_length.total_seconds()),
        busy=_total(epoch.busy),
        other_size=sum(sizes) if sizes else math.nan,
        other_waiting=_total(epoch.waiting),
    )


def decision_point(settings: Settings, record: DecisionRecord, poll: Measurement) -> ChartPoint:
    plan, arrivals = record.decision.expected, record.total(settings, "arrivals")
    loads = record.observed_loads(settings) if record.kind == "epoch" else {}
    point = ChartPoint(
        time=record.decision.time.timestamp(),
        demand=_demand(settings, poll, _total(loads)),
        busy=_total(poll.busy),
        desired=sum(record.sizes),
        waiting=_total(poll.waiting),
        loss=record.total(settings, "rejected") / (arrivals or 1),
    )
    if not plan:
        return point
    forecast = np.array(planned_loads(plan))
    errors = [error or 0 for error in record.forecast_errors(settings).values()]
    return point._replace(
        forecast=float(forecast.sum()),
        forecast_error=max(float(forecast @ errors), 0),
        planned_loss=float(forecast @ planned_losses(plan) / (forecast.sum() or 1)),
        money=plan.cost_per_hour if isinstance(plan, PoolPlan) else plan.net_revenue_per_hour,
    )


def _demand(settings: Settings, poll: Measurement, load: float) -> float:
    """One pool shows the jobs present, as a minute has too few arrivals to show a steady load."""
    return _total(poll.busy) + poll.total_waiting if settings.pool and poll.busy else load


def _total(by_name: Mapping[str, float]) -> float:
    return sum(by_name.values()) if by_name else math.nan
