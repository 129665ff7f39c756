"""The recent past of a farm, in a bounded size, for its page."""

import math
from dataclasses import dataclass, field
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


class ChartPoint(NamedTuple):
    """One decision, summed over the pools. NaN means not known."""

    time: float
    desired: float
    actual: float
    demand: float  # erlangs
    busy: float
    waiting: float
    loss: float  # the share of jobs turned away
    forecast: float = math.nan
    forecast_error: float = math.nan  # in erlangs, at the configured percentile
    planned_wait: float = math.nan  # seconds
    planned_loss: float = math.nan
    money: float = math.nan  # an hour: the cost of one pool, or the net revenue of two


class Change(NamedTuple):
    time: float
    reason: str
    sizes: PoolSizes
    held: bool


@dataclass(frozen=True, eq=False)
class RecentHistory:
    points: Array = field(default_factory=lambda: np.empty((0, len(ChartPoint._fields))))
    changes: tuple[Change, ...] = ()  # the decisions that differed from the one before

    def column(self, name: str) -> Array:
        return self.points[:, ChartPoint._fields.index(name)]

    def after(
        self,
        record: DecisionRecord,
        settings: Settings,
        poll: Measurement,
        actual: PoolSizes | None,
    ) -> "RecentHistory":
        point, changes = _point(record, settings, poll, actual), self.changes
        change = Change(point.time, record.decision.reason, record.sizes, record.decision.held)
        if not changes or (changes[-1].sizes, changes[-1].held) != (change.sizes, change.held):
            changes = (*changes[1 - MOST_CHANGES :], change)
        earlier = self.points[self.column("time") < point.time]  # the clock may have stepped back
        return RecentHistory(np.vstack([earlier[1 - MOST_POINTS :], point]), changes)


def _point(
    record: DecisionRecord, settings: Settings, poll: Measurement, actual: PoolSizes | None
) -> ChartPoint:
    plan, waiting = record.decision.expected, sum(poll.waiting.values())
    arrivals = record.total(settings, "arrivals")
    loads = record.observed_loads(settings) if record.kind == "epoch" else {}
    # A minute's arrivals are too few to show a load, so one pool shows the jobs that it holds.
    jobs = sum(poll.busy.values()) + waiting if settings.pool and poll.busy else None
    point = ChartPoint(
        time=record.decision.time.timestamp(),
        desired=sum(record.sizes),
        actual=sum(actual) if actual else math.nan,
        demand=jobs if jobs is not None else sum(loads.values()) if loads else math.nan,
        busy=sum(poll.busy.values()) if poll.busy else math.nan,
        waiting=waiting if poll.waiting else math.nan,
        loss=record.total(settings, "rejected") / (arrivals or 1),
    )
    if not plan:
        return point
    forecast = np.array(planned_loads(plan))
    errors = [error or 0 for error in record.forecast_errors(settings).values()]
    return point._replace(
        forecast=float(forecast.sum()),
        forecast_error=max(float(forecast @ errors), 0),
        planned_wait=plan.mean_wait_seconds if isinstance(plan, PoolPlan) else math.nan,
        planned_loss=float(forecast @ planned_losses(plan) / (forecast.sum() or 1)),
        money=plan.cost_per_hour if isinstance(plan, PoolPlan) else plan.net_revenue_per_hour,
    )
