"""Keeps the parts of a farm's state that are only for people: totals, score, charts and warnings.

Nothing here has any effect on a decision.
"""

import math
from dataclasses import replace

import structlog

from poolwright.control.limits import FAULTS
from poolwright.control.measurement import Measurement
from poolwright.control.pricing import price_ahead
from poolwright.control.record import DecisionRecord
from poolwright.daemon.farm.boots import BootTimer, slow_boot_warning
from poolwright.daemon.farm.history import RecentHistory, decision_point
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.farm.score import DryRunComparison, RunningScore, can_be_scored
from poolwright.daemon.farm.state import FarmState
from poolwright.model.prices import Prices
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings

log = structlog.get_logger()


class Observer:
    def __init__(self, settings: Settings, parts: Parts) -> None:
        self._settings, self._parts, self._boots = settings, parts, BootTimer(settings)
        self._comparison = parts.comparison
        if parts.mode == "dry-run":
            self._comparison = DryRunComparison(settings)

    def after_poll(self, state: FarmState, now: float, in_force: PoolSizes | None) -> FarmState:
        """`in_force` are the sizes since the poll before; in a dry run, the pretended ones."""
        poll, settings = state.poll, self._settings
        if not (poll and poll.covered_seconds):
            self._boots.interrupt()
            return state
        self._time_boots(state, now, poll, in_force)
        plan = state.decision.expected if state.decision else None
        price = plan.price_per_kwh if plan else settings.energy.price_per_kwh
        real = state.actual_sizes or (None if state.dry_run else in_force)
        state = replace(state, totals=state.totals.after(poll, settings, real, price))

        has_gauges = len(poll.busy) == len(settings.pool_names) and state.has_whole_poll
        is_comparable = has_gauges and state.record and can_be_scored(settings)
        if not (self._comparison and is_comparable and in_force and real):
            return state
        length = settings.farm.mean_job_length.total_seconds()
        length = 3600 * plan.mean_job_hours if plan else length
        ours, other = self._comparison.compare(now, poll, in_force, real, length)
        score = state.score or RunningScore(self._comparison.other_name)
        return replace(state, score=score.after(ours, other, poll, settings, price))

    def history_after(self, state: FarmState, record: DecisionRecord) -> RecentHistory:
        point = decision_point(self._settings, record, state.poll or Measurement())
        ours, other = state.score and state.score.ours.last, state.score and state.score.other.last
        if state.dry_run:  # the poll then describes the real pool, and ours is only estimated
            point = point._replace(
                other_size=sum(state.actual_sizes) if state.actual_sizes else math.nan,
                other_waiting=point.waiting,
                waiting=ours.waiting if ours and state.poll else math.nan,
            )
        elif other:
            point = point._replace(other_size=other.size, other_waiting=other.waiting)
        return state.history.after(record, point)

    def warnings(self, state: FarmState, now: float, prices: Prices | None) -> tuple[str, ...]:
        """The warnings that apply now. Each is logged when it first appears."""
        candidates = [
            *_faults(state),
            *self._parts.source.warnings(),
            *self._parts.more_warnings(state),
            slow_boot_warning(self._settings, self._boots.seconds),
            price_ahead(self._settings, prices, now)[1] if prices else None,
        ]
        warnings = tuple(filter(None, candidates))
        for warning in warnings:
            if warning not in state.warnings:
                log.warning(warning)
        return warnings

    def _time_boots(
        self, state: FarmState, now: float, poll: Measurement, in_force: PoolSizes | None
    ) -> None:
        pools = state.pools
        # Servers that a quota refuses, or that take no job, are not slow to boot.
        if not pools or pools.problems or poll.partial or _faults(state):
            self._boots.interrupt()
            return
        sizes = pools.sizes or (None if state.dry_run else in_force)
        size = sum(sizes) if sizes and pools.real else None
        self._boots.observe(now, poll, size, sum(pools.ready) if pools.ready else None)


def _faults(state: FarmState) -> list[str]:
    limits = state.decision.limits if state.decision else ()
    return [message for fault, message in FAULTS.items() if fault in limits]
