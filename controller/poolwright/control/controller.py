"""From an observation to a decision: screen, learn, limit, propose."""

from dataclasses import dataclass
from typing import Any, overload

import numpy as np

from poolwright.control import floors, reasons, screening, snapshot
from poolwright.control.decision import AnyDecision, Decision, PoolDecision, make_decision
from poolwright.control.delay import RecentPeaks
from poolwright.control.limits import LIMITS, Limits, configured_limits, with_steps
from poolwright.control.measurement import Measurement
from poolwright.control.observation import (
    AnyObservation,
    FarmObservation,
    Observation,
    PoolObservation,
    by_pool_name,
)
from poolwright.control.pricing import price_ahead
from poolwright.control.shedding import serving_sizes, sheds
from poolwright.control.snapshot import NEVER
from poolwright.model.types import Array, PoolSizes
from poolwright.policies.base import Proposal, Reading, Situation
from poolwright.policies.table import make_policy
from poolwright.settings import Settings
from poolwright.settings.fields import MOST_SERVERS


@dataclass
class _Memory:
    """Times are Unix seconds."""

    sizes: Array  # as last decided
    peaks: RecentPeaks
    sizes_known: bool = False
    changed_at: float = NEVER
    learnt_until: float = NEVER
    learnt_rate: float = 0
    good_until: float = NEVER
    counts_arrivals: bool = False

    @property
    def last_sizes(self) -> PoolSizes | None:
        sizes = (min(max(int(size), 0), MOST_SERVERS) for size in self.sizes.tolist())
        return tuple(sizes) if self.sizes_known else None


class Controller:
    """Decides the pool sizes, one epoch at a time. It does no I/O and reads no clock.

    With a `pool` section in the settings it takes a PoolObservation and gives a PoolDecision.
    Otherwise it takes an Observation and gives a Decision.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._policy = settings, make_policy(settings)
        pools = len(settings.pool_names)
        self._memory = _Memory(np.zeros(pools), RecentPeaks.empty(pools))
        self._limits = configured_limits(settings)

    @overload
    def step(self, observation: Observation) -> Decision: ...
    @overload
    def step(self, observation: PoolObservation) -> PoolDecision: ...
    @overload
    def step(self, observation: FarmObservation) -> AnyDecision: ...
    def step(self, observation: AnyObservation) -> AnyDecision:
        """Learn from a finished epoch, and size the pools for the next."""
        return self._decide(by_pool_name(observation, self._settings), finished=True)

    @overload
    def interim(self, observation: Observation) -> Decision: ...
    @overload
    def interim(self, observation: PoolObservation) -> PoolDecision: ...
    @overload
    def interim(self, observation: FarmObservation) -> AnyDecision: ...
    def interim(self, observation: AnyObservation) -> AnyDecision:
        """Decide on part of an epoch. It learns nothing, and only grows."""
        return self._decide(by_pool_name(observation, self._settings), finished=False)

    def learn(self, observation: AnyObservation) -> None:
        """Learn from history without deciding. Bad data, and time already learnt, are skipped."""
        past = by_pool_name(observation, self._settings)
        reading = self._screen(past, screening.sizes_in_force(past, None))
        if (
            isinstance(reading, Reading)
            and screening.can_be_learnt(reading, past)
            and (reading.start + reading.end) / 2 > self._memory.learnt_until
        ):
            self._learn(reading)

    def snapshot(self) -> dict[str, Any]:
        """All that has been learnt, as plain data of a bounded size."""
        return {
            "format": snapshot.FORMAT,
            "pools": list(self._settings.pool_names),
            "fitted_to": self._policy.fitted_to,
            "controller": snapshot.dump(self._memory),
            "policy": snapshot.dump(self._policy.memory),
        }

    def restore(self, saved: object) -> str | None:
        """Resume from a snapshot of any release. If the forecast has to be relearnt, say why."""
        parts = snapshot.upgraded(saved)
        if parts["pools"] != list(self._settings.pool_names):
            return "relearning the forecast: the saved one is for another number of pools"
        memory = snapshot.load(self._memory, parts.get("controller"), "controller")
        if parts["fitted_to"] == self._policy.fitted_to:
            self._policy.memory = snapshot.load(self._policy.memory, parts.get("policy"), "policy")
            self._memory = memory
            return None
        memory.learnt_until = self._memory.learnt_until
        self._memory = memory
        return (
            f"relearning the forecast: the saved one is for {parts['fitted_to'][:200]}, "
            f"and the settings ask for {self._policy.fitted_to}"
        )

    def _screen(self, observation: FarmObservation, sizes: PoolSizes | None) -> Reading | str:
        """Gauges alone are good data only for one pool whose arrivals nobody counts."""
        settings, source = self._settings, self._settings.source
        counted = source.arrivals or source.started or source.finished
        counted_before = self._memory.counts_arrivals and not source.busy
        needs_arrivals = bool(not settings.pool or counted or counted_before)
        return screening.screen(settings, observation, sizes, needs_arrivals)

    def _decide(self, observation: FarmObservation, finished: bool) -> AnyDecision:
        settings, memory = self._settings, self._memory
        current = screening.sizes_in_force(observation, memory.last_sizes)
        reading = self._screen(observation, current)
        if isinstance(reading, str):
            return self._hold(observation, current, reading, finished)

        price, price_remark = price_ahead(settings, observation.prices, reading.end)
        whole = finished and screening.can_be_learnt(reading, observation)
        if whole and (reading.end, sum(reading.rates)) != (memory.learnt_until, memory.learnt_rate):
            self._learn(reading)
        memory.good_until = reading.end

        situation = Situation(reading, price, whole)
        limits = self._limits_on(situation, observation.measurement, finished)
        proposal, binding = self._propose(situation, limits)
        self._remember(proposal.sizes, current, reading.end)
        reason = reasons.decided(settings, proposal, [*binding.values(), price_remark])
        return make_decision(observation.end, proposal.sizes, reason, tuple(binding), proposal)

    def _learn(self, reading: Reading) -> None:
        self._policy.learn(reading)
        memory = self._memory
        memory.learnt_until, memory.learnt_rate = reading.end, sum(reading.rates)
        memory.counts_arrivals = bool(reading.rates)

    def _limits_on(self, situation: Situation, found: Measurement, finished: bool) -> Limits:
        settings, control = self._settings, self._settings.control
        current, now = situation.reading.sizes, situation.reading.end
        standing = self._standing_sizes(now)
        # Spares share the farm with the servers that have a job, but that is worth no extra write.
        shared = settings.single_use and not standing
        taken = sum(floors.servers_in_use(settings, found)) if shared else 0
        if not situation.learnt or floors.shrink_floor(settings, found) is None:
            limits = configured_limits(settings, current, taken)
        else:
            limits = configured_limits(settings, None, taken) if taken else self._limits
        limits = limits.at_least("busy_floor", floors.busy_floor(settings, found))
        stands = self._seconds_to_next_decision(finished)
        limits = limits.with_floors(floors.standing_floors(settings, found, now, stands))
        if standing:
            limits = limits.at_least("min_write_interval", standing)
            limits = limits.at_most("min_write_interval", standing)
        if current and (control.max_step_up or control.max_step_down):
            goal = self._policy.propose(situation, limits.allowed).sizes
            limits = with_steps(limits, settings, current, goal)
        return limits

    def _standing_sizes(self, now: float) -> PoolSizes | None:
        """The last sizes, while `min_write_interval` keeps them."""
        interval = self._settings.control.min_write_interval.total_seconds()
        return self._memory.last_sizes if 0 <= now - self._memory.changed_at < interval else None

    def _seconds_to_next_decision(self, finished: bool) -> float:
        epoch = self._settings.control.epoch
        return (epoch if finished else min(self._settings.source.poll, epoch)).total_seconds()

    def _propose(self, situation: Situation, limits: Limits) -> tuple[Proposal, dict[str, str]]:
        """Ask the policy, and ask again under the two limits that depend on its answer."""
        settings, current = self._settings, situation.reading.sizes
        proposal, refused = self._policy.propose(situation, limits.allowed), {}
        if not settings.control.allow_shedding and sheds(proposal, limits.allowed):
            serving = serving_sizes(settings, proposal, limits.allowed, current)
            guarded = limits.at_least("", serving)
            if guarded.allowed.nearest(proposal.sizes) != proposal.sizes:
                # A trickle of jobs may not pay for its one server, and that is no cause for alarm.
                limit = "shedding_refused" if sum(serving) > 1 else "last_server"
                limits, refused = guarded, {limit: LIMITS[limit]}
                proposal = self._policy.propose(situation, limits.allowed)
        if delay := settings.control.scale_down_delay.total_seconds():
            peaks, now = self._memory.peaks, situation.reading.end
            if current and not peaks.times.any():
                peaks.note(current, now, delay)  # what we found counts as wanted
            peaks.note(proposal.sizes, now, delay)
            delayed = [*map(min, peaks.largest(now, delay), current or proposal.sizes)]
            if any(floor > size for floor, size in zip(delayed, proposal.sizes, strict=True)):
                limits = limits.at_least("scale_down_delay", delayed)
                proposal = self._policy.propose(situation, limits.allowed)
        return proposal, refused | limits.binding(proposal.sizes, settings.pool_names)

    def _hold(
        self, observation: FarmObservation, current: PoolSizes | None, problem: str, finished: bool
    ) -> AnyDecision:
        settings, memory, now = self._settings, self._memory, observation.end.timestamp()
        if memory.good_until == NEVER:
            memory.good_until = observation.start.timestamp()
        # An interim window without data starts where the good data ended.
        blind_for = now - (memory.good_until if finished else observation.start.timestamp())
        stands = self._seconds_to_next_decision(finished)
        limits = configured_limits(settings, keep=current).with_floors(
            floors.floors_without_data(settings, observation.measurement, now, stands, blind_for)
        )
        sizes = limits.allowed.low
        if current is None and "fallback" not in limits.low_by:
            # Whatever is running, this does not shrink the farm.
            sizes = limits.allowed.nearest((*sizes[:-1], settings.farm.servers))
            problem += ", and no sizes are known, so the whole farm runs"
        else:
            self._remember(sizes, current, now)
        binding = limits.binding(sizes, settings.pool_names)
        binding.pop("grow_only", None)
        reason = reasons.held(settings, sizes, problem, binding.values())
        return make_decision(observation.end, sizes, reason, tuple(binding))

    def _remember(self, sizes: PoolSizes, current: PoolSizes | None, now: float) -> None:
        memory = self._memory
        if sizes != (memory.last_sizes or current):
            memory.changed_at = now
        memory.sizes[:], memory.sizes_known = sizes, True
