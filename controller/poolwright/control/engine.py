"""From the counts of one window to a decision.

The counts are screened, and bad ones hold the sizes. Good ones are learnt. Then the safety rules
give a range of sizes, and the policy chooses within it, so no policy can break a rule.
All times are Unix seconds.
"""

from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from poolwright.control import floors, reasons, screening, snapshot
from poolwright.control.decision import AnyDecision, make_decision
from poolwright.control.delay import RecentPeaks
from poolwright.control.limits import LIMITS, Limits, configured_limits, with_steps
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.control.pricing import price_ahead
from poolwright.control.shedding import needs_last_server, shedding_floor
from poolwright.control.shrinking import data_allows_shrink
from poolwright.model.prices import Prices
from poolwright.model.types import NEVER, Array, PoolSizes
from poolwright.policies.base import Proposal, Reading
from poolwright.policies.table import make_policy
from poolwright.settings import Settings
from poolwright.settings.fields import MOST_SERVERS

# While one of these floors sets the size, the waits that follow say nothing about the policy.
_CONFIGURED_FLOORS = {"min_servers", "schedule", "fallback"}


@dataclass
class _Memory:
    """What the Engine itself saves. The field names are part of the saved format."""

    sizes: Array  # as last decided
    peaks: RecentPeaks
    sizes_known: bool = False
    at_floor: bool = False  # whether a configured floor, or a lack of data, set those sizes
    changed_at: float = NEVER
    learnt_until: float = NEVER
    learnt_rate: float = 0  # of the last window learnt; it tells whether a window is a repeat
    good_until: float = NEVER  # the end of the last good data
    last_job_at: float = NEVER
    counts_arrivals: bool = False  # whether the last window learnt had a count of arrivals


class Engine:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._policy = settings, make_policy(settings)
        pools = len(settings.pool_names)
        self._memory = _Memory(np.zeros(pools), RecentPeaks.empty(pools))

    @property
    def last_sizes(self) -> PoolSizes | None:
        sizes = (min(max(int(size), 0), MOST_SERVERS) for size in self._memory.sizes.tolist())
        return tuple(sizes) if self._memory.sizes_known else None

    def decide(
        self,
        start: float,
        end: float,
        measured: Measurement,
        pools: PoolStatus,
        prices: Prices | None,
        finished: bool,
        shrinks_early: bool = False,
    ) -> AnyDecision:
        """Only a `finished` epoch is learnt from, and as a rule only that may shrink a pool.

        With `shrinks_early` part of an epoch may too, if the epoch before it had good data.
        """
        settings, memory = self._settings, self._memory
        pools = pools._replace(sizes=pools.sizes or self.last_sizes)
        reading = self._screen(start, end, measured, pools)
        if isinstance(reading, str):
            return self.hold(start, end, measured, pools, reading, finished)

        follows_good_epoch = start == memory.learnt_until
        is_enough = reading.whole and (finished or (shrinks_early and follows_good_epoch))
        may_shrink = is_enough and data_allows_shrink(settings, measured)
        price, price_remark = price_ahead(settings, prices, end)
        reading = replace(
            reading,
            whole=reading.whole and finished,
            price=price,
            obeyed=not pools.pretended and pools.sizes == self.last_sizes,
            at_floor=memory.at_floor,
        )
        is_learnt_already = (end, sum(reading.rates)) == (memory.learnt_until, memory.learnt_rate)
        if reading.whole and not is_learnt_already:
            self._learn(reading)
        memory.good_until = end
        if any(reading.rates or reading.busy or ()):
            memory.last_job_at = end

        limits = self._limits_on(reading, measured, pools, finished, may_shrink)
        proposal, binding = self._propose(reading, limits)
        at_floor = not _CONFIGURED_FLOORS.isdisjoint(binding)
        self._remember(proposal.sizes, pools.sizes, end, at_floor)
        remarks = [*binding.values(), price_remark]
        reason = reasons.decided(settings, proposal, pools.sizes, remarks)
        time = datetime.fromtimestamp(end, UTC)
        return make_decision(time, proposal.sizes, reason, tuple(binding), proposal)

    def hold(
        self,
        start: float,
        end: float,
        measured: Measurement,
        pools: PoolStatus,
        problem: str,
        finished: bool,
    ) -> AnyDecision:
        """Keep the sizes, as far as the limits allow. `problem` is what is wrong with the data."""
        settings, memory, current = self._settings, self._memory, pools.sizes
        if memory.good_until == NEVER:
            memory.good_until = start
        # An interim window without data starts where the good data ended.
        blind_for = end - (memory.good_until if finished else start)
        due = floors.floors(settings, measured, end, self._seconds_to_next(finished), blind_for)
        limits = configured_limits(settings, measured, current, pools.most).with_floors(due)
        sizes = limits.allowed.low
        if current is None and "fallback" not in limits.low_by:
            # Whatever is running, this does not shrink the farm.
            sizes = limits.allowed.nearest((*sizes[:-1], settings.farm.servers))
            problem += ", and no sizes are known, so the whole farm runs"
        else:
            self._remember(sizes, current, end, at_floor=True)
        binding = limits.binding(sizes, settings.pool_names)
        binding.pop("grow_only", None)
        reason = reasons.held(settings, sizes, current, problem, binding.values())
        return make_decision(datetime.fromtimestamp(end, UTC), sizes, reason, tuple(binding))

    def learn(self, start: float, end: float, measured: Measurement, pools: PoolStatus) -> None:
        """Learn from history. Bad data, and time that is learnt already, are skipped."""
        reading = self._screen(start, end, measured, pools)
        is_new = (start + end) / 2 > self._memory.learnt_until
        if isinstance(reading, Reading) and reading.whole and is_new:
            self._learn(reading)

    def snapshot(self) -> dict[str, Any]:
        return {
            "format": snapshot.FORMAT,
            "pools": list(self._settings.pool_names),
            "fitted_to": self._policy.fitted_to,
            "controller": snapshot.dump(self._memory),
            "policy": snapshot.dump(self._policy.memory),
        }

    def restore(self, saved: object) -> str | None:
        """Resume from a snapshot. If the forecast has to be relearnt, return the reason."""
        parts = snapshot.checked(saved)
        if parts["pools"] != list(self._settings.pool_names):
            return "relearning the forecast: the saved one is for another number of pools"
        memory = snapshot.load_part(self._memory, parts, "controller")
        if parts["fitted_to"] == self._policy.fitted_to:
            self._policy.memory = snapshot.load_part(self._policy.memory, parts, "policy")
            self._memory = memory
            return None
        memory.learnt_until = self._memory.learnt_until
        self._memory = memory
        return (
            f"relearning the forecast: the saved one is for {parts['fitted_to'][:200]}, "
            f"and the settings ask for {self._policy.fitted_to}"
        )

    def take_forecast_of(self, other: "Engine") -> None:
        """Replace what has been learnt of demand. `other` must not be used again."""
        self._policy, memory = other._policy, self._memory
        memory.learnt_until = other._memory.learnt_until
        memory.learnt_rate = other._memory.learnt_rate
        memory.counts_arrivals |= other._memory.counts_arrivals

    def _screen(
        self, start: float, end: float, measured: Measurement, pools: PoolStatus
    ) -> Reading | str:
        """Gauges alone are good data only for one pool that has no counter of jobs."""
        settings, source = self._settings, self._settings.source
        counted = source.arrivals or source.started or source.finished
        counted_before = self._memory.counts_arrivals and not source.busy
        needs_arrivals = bool(not settings.pool or counted or counted_before)
        return screening.screen(settings, start, end, measured, pools, needs_arrivals)

    def _learn(self, reading: Reading) -> None:
        self._policy.learn(reading)
        memory = self._memory
        memory.learnt_until, memory.learnt_rate = reading.end, sum(reading.rates)
        memory.counts_arrivals = bool(reading.rates)

    def _limits_on(
        self,
        reading: Reading,
        measured: Measurement,
        pools: PoolStatus,
        finished: bool,
        may_shrink: bool,
    ) -> Limits:
        settings, control, now = self._settings, self._settings.control, reading.end
        keep = None if may_shrink else pools.sizes
        frozen = self._frozen_sizes(now)
        limits = configured_limits(settings, measured, keep, pools.most, frozen)
        limits = limits.at_least("busy_floor", floors.busy_floor(settings, measured))
        due = floors.floors(settings, measured, now, self._seconds_to_next(finished))
        limits = limits.with_floors(due)
        if frozen:
            limits = limits.at_least("min_write_interval", frozen)
            limits = limits.at_most("min_write_interval", frozen)
        if pools.sizes and (control.max_step_up or control.max_step_down):
            goal = self._policy.propose(reading, limits.allowed).sizes
            limits = with_steps(limits, settings, pools.sizes, goal)
        return limits

    def _frozen_sizes(self, now: float) -> PoolSizes | None:
        """The last sizes, while `min_write_interval` keeps them."""
        interval = self._settings.control.min_write_interval.total_seconds()
        return self.last_sizes if 0 <= now - self._memory.changed_at < interval else None

    def _seconds_to_next(self, finished: bool) -> float:
        epoch = self._settings.control.epoch
        return (epoch if finished else min(self._settings.source.poll, epoch)).total_seconds()

    def _propose(self, reading: Reading, limits: Limits) -> tuple[Proposal, dict[str, str]]:
        """Ask the policy, and return its proposal with the limits that bind it.

        The guard on shedding and the scale-down delay depend on the policy's answer. Where either
        changes the allowed range, the policy is asked again.
        """
        settings, guard = self._settings, {}
        propose = partial(self._policy.propose, reading)
        proposal = propose(limits.allowed)

        serving = shedding_floor(settings, reading, proposal, limits.allowed, propose)
        idle_for = reading.end - self._memory.last_job_at
        if not serving and needs_last_server(settings, reading, idle_for):
            serving = (1,)
        if serving:
            guarded = limits.at_least("", serving)  # it is named below, for the farm as a whole
            if guarded.allowed.nearest(proposal.sizes) != proposal.sizes:
                # A trickle of jobs may not pay for its one server, and that is no cause for alarm.
                limit = "shedding_refused" if sum(serving) > 1 else "last_server"
                limits, guard = guarded, {limit: LIMITS[limit]}
                proposal = propose(limits.allowed)

        if delay := settings.control.scale_down_delay.total_seconds():
            delayed = self._memory.peaks.floor(proposal.sizes, reading.sizes, reading.end, delay)
            if any(floor > size for floor, size in zip(delayed, proposal.sizes, strict=True)):
                limits = limits.at_least("scale_down_delay", delayed)
                proposal = propose(limits.allowed)

        findings = {finding: LIMITS[finding] for finding in proposal.findings}
        return proposal, findings | guard | limits.binding(proposal.sizes, settings.pool_names)

    def _remember(
        self, sizes: PoolSizes, current: PoolSizes | None, now: float, at_floor: bool
    ) -> None:
        memory = self._memory
        if sizes != (self.last_sizes or current):
            memory.changed_at = now
        memory.sizes[:], memory.sizes_known, memory.at_floor = sizes, True, at_floor
