"""From an Observation to a Decision: screen, learn, bound, propose."""

import math
from dataclasses import dataclass, field
from typing import Any

from poolwright.control import reasons, screening, snapshot
from poolwright.control.decision import Decision
from poolwright.control.delay import RecentPeaks
from poolwright.control.limits import LIMITS, Limits, configured_limits, with_steps
from poolwright.control.observation import Observation
from poolwright.control.pricing import price_ahead
from poolwright.control.shedding import serving_sizes, sheds
from poolwright.model.types import Sizes
from poolwright.policies.base import Proposal, Reading, Situation
from poolwright.policies.search import check_search
from poolwright.policies.table import POLICIES
from poolwright.settings import Settings


@dataclass
class _Memory:
    sizes_known: bool = False
    premium_servers: int = 0
    basic_servers: int = 0
    learnt_until: float = -1e99  # Unix seconds
    learnt_rate: float = 0
    good_until: float = -1e99
    peaks: RecentPeaks = field(default_factory=RecentPeaks)


class Controller:
    """Decides the pool sizes, one epoch at a time. It does no I/O and reads no clock."""

    def __init__(self, settings: Settings) -> None:
        check_search(settings)
        self._settings = settings
        self._policy = POLICIES[settings.control.policy](settings)
        self._memory = _Memory()
        self._limits = configured_limits(settings)

    def step(self, observation: Observation) -> Decision:
        """Learn from a finished epoch, and size the pools for the next."""
        return self._decide(observation, finished=True)

    def interim(self, observation: Observation) -> Decision:
        """Decide on part of an epoch. It learns nothing, and only grows."""
        return self._decide(observation, finished=False)

    def learn(self, observation: Observation) -> None:
        """Learn from history without deciding. Bad data, and time already learnt, are skipped."""
        reading = screening.screen(observation, screening.sizes_in_force(observation, None))
        if (
            isinstance(reading, Reading)
            and screening.well_covered(reading)
            and (reading.start + reading.end) / 2 > self._memory.learnt_until
        ):
            self._learn(reading)

    def snapshot(self) -> dict[str, Any]:
        """All that has been learnt, as plain data of a bounded size."""
        return {
            "fitted_to": self._policy.fitted_to,
            "controller": snapshot.dump(self._memory),
            "policy": snapshot.dump(self._policy.memory),
        }

    def restore(self, saved: object) -> str | None:
        """Resume from a snapshot. If the forecast has to be relearnt, say why."""
        if not isinstance(saved, dict) or not isinstance(saved.get("fitted_to"), str):
            raise snapshot.damaged("the top level")
        memory = snapshot.load(self._memory, saved.get("controller"), "controller")
        if saved["fitted_to"] == self._policy.fitted_to:
            self._policy.memory = snapshot.load(self._policy.memory, saved.get("policy"), "policy")
            self._memory = memory
            return None
        memory.learnt_until = self._memory.learnt_until
        self._memory = memory
        return (
            f"relearning the forecast: the saved one is for {saved['fitted_to'][:200]}, "
            f"and the settings ask for {self._policy.fitted_to}"
        )

    def _decide(self, observation: Observation, finished: bool) -> Decision:
        settings, memory = self._settings, self._memory
        last = Sizes(memory.premium_servers, memory.basic_servers) if memory.sizes_known else None
        current = screening.sizes_in_force(observation, last)
        reading = screening.screen(observation, current)
        if isinstance(reading, str):
            return self._hold(observation, current, reading, finished)

        price, price_remark = price_ahead(settings, observation.prices, reading.end)
        whole = finished and screening.well_covered(reading)
        if whole and (reading.end, sum(reading.rates)) != (memory.learnt_until, memory.learnt_rate):
            self._learn(reading)
        memory.good_until = reading.end

        may_shrink = whole and not screening.busy_is_lost(observation, settings)
        limits = self._limits if may_shrink else configured_limits(settings, keep=current)
        if settings.control.busy_floor:
            slots, busy = settings.farm.slots_per_server, screening.busy_counts(observation)
            limits = limits.at_least("busy_floor", [math.ceil((n or 0) / slots) for n in busy])
        situation = Situation(reading, price, whole)
        if current and (settings.control.max_step_up or settings.control.max_step_down):
            goal = self._policy.propose(situation, limits.bounds).sizes
            limits = with_steps(limits, settings, current, goal)
        proposal, binding = self._propose(situation, limits)

        self._remember(proposal.sizes)
        return Decision(
            time=observation.end,
            premium_servers=proposal.sizes.premium,
            basic_servers=proposal.sizes.basic,
            reason=reasons.decided(
                settings.control.policy, proposal, [*binding.values(), price_remark]
            ),
            expected=proposal.plan,
            premium_forecast_error=proposal.errors.premium,
            basic_forecast_error=proposal.errors.basic,
            limits=tuple(binding),
        )

    def _learn(self, reading: Reading) -> None:
        self._policy.learn(reading)
        self._memory.learnt_until, self._memory.learnt_rate = reading.end, sum(reading.rates)

    def _propose(self, situation: Situation, limits: Limits) -> tuple[Proposal, dict[str, str]]:
        """Ask the policy, and ask again under the two limits that depend on its answer."""
        settings, current = self._settings, situation.reading.sizes
        proposal, refused = self._policy.propose(situation, limits.bounds), {}
        if not settings.control.allow_shedding and sheds(proposal.plan, limits.bounds):
            serving = serving_sizes(settings, proposal.plan, limits.bounds, current)
            guarded = limits.at_least("", serving)
            if guarded.bounds.nearest(*proposal.sizes) != proposal.sizes:
                limits, refused = guarded, {"shedding_refused": LIMITS["shedding_refused"]}
                proposal = self._policy.propose(situation, limits.bounds)
        if delay := settings.control.scale_down_delay.total_seconds():
            peaks, now = self._memory.peaks, situation.reading.end
            if current and not peaks.times.any():
                peaks.note(current, now, delay)  # what we found counts as wanted
            peaks.note(proposal.sizes, now, delay)
            waiting = [*map(min, peaks.largest(now, delay), current or proposal.sizes)]
            if any(floor > size for floor, size in zip(waiting, proposal.sizes, strict=True)):
                limits = limits.at_least("scale_down_delay", waiting)
                proposal = self._policy.propose(situation, limits.bounds)
        return proposal, refused | limits.binding(proposal.sizes)

    def _hold(
        self, observation: Observation, current: Sizes | None, problem: str, finished: bool
    ) -> Decision:
        settings, memory = self._settings, self._memory
        if memory.good_until == _Memory.good_until:
            memory.good_until = observation.start.timestamp()
        limits = configured_limits(settings, keep=current)
        # An interim window without data starts where the good data ended.
        blind_since = memory.good_until if finished else observation.start.timestamp()
        if (
            observation.end.timestamp() - blind_since
            >= settings.control.fallback_after.total_seconds()
        ):
            fallback = [pool.fallback_servers or 0 for pool in (settings.premium, settings.basic)]
            limits = limits.at_least("fallback", fallback)
        sizes = limits.bounds.low
        if current is None and "fallback" not in limits.low_by:
            # Whatever is running, this does not shrink the farm.
            sizes = limits.bounds.nearest(0, settings.farm.servers)
            problem += ", and no sizes are known, so the whole farm runs"
        else:
            self._remember(sizes)
        binding = limits.binding(sizes)
        binding.pop("grow_only", None)
        return Decision(
            time=observation.end,
            premium_servers=sizes.premium,
            basic_servers=sizes.basic,
            reason=reasons.held(sizes, problem, binding.values()),
            limits=tuple(binding),
        )

    def _remember(self, sizes: Sizes) -> None:
        self._memory.sizes_known = True
        self._memory.premium_servers, self._memory.basic_servers = sizes
