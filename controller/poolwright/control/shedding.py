"""The guards that keep jobs served: on shedding, and on the last server.

A price spike or a mistyped fee must not turn a class away unasked. And a pool with no server may
never learn that jobs have come back.
"""

import math

from poolwright.model.pool_plan import PoolPlan
from poolwright.model.types import PoolSizes
from poolwright.policies.base import (
    BASIC,
    PREMIUM,
    Proposal,
    Reading,
    SizeRange,
    planned_loads,
    planned_losses,
)
from poolwright.settings import Settings

_NO_DEMAND = 0.001  # erlangs; for fewer jobs, one pool has the rule of the last server
_LAST_SERVER_SECONDS = 600  # one pool keeps a server for this long after its last job


def least_serving_sizes(
    settings: Settings, reading: Reading, proposal: Proposal, allowed: SizeRange, idle_for: float
) -> PoolSizes | None:
    """A floor, if the proposal serves too little. No job has come for `idle_for` seconds."""
    if not settings.control.allow_shedding and _sheds(proposal, allowed):
        return _serving_sizes(settings, proposal, allowed, reading.sizes)
    pool = settings.pool
    if not pool or (pool.single_use and pool.when_full == "wait"):
        return None  # there, the platform starts a server for each job that waits
    has_jobs = idle_for < _LAST_SERVER_SECONDS or any(reading.busy or ())
    # With a busy gauge alone, a pool with no server would never see a job again.
    is_blind = not reading.rates and reading.waiting is None and reading.rejected is None
    return (1,) if has_jobs or is_blind else None


def _sheds(proposal: Proposal, allowed: SizeRange) -> bool:
    """Whether the plan loses over half of a class while the farm has room."""
    classes = zip(planned_loads(proposal.plan), planned_losses(proposal.plan), strict=True)
    has_room = sum(proposal.sizes) < allowed.total
    least = _NO_DEMAND if isinstance(proposal.plan, PoolPlan) else 0
    return has_room and any(load > least and loss > 0.5 for load, loss in classes)


def _serving_sizes(
    settings: Settings, proposal: Proposal, allowed: SizeRange, current: PoolSizes | None
) -> PoolSizes:
    """Sizes that serve the forecast, with a standard deviation to spare, and move few servers."""
    plan, slots = proposal.plan, settings.farm.slots_per_server
    peakedness = max(settings.premium.peakedness, settings.basic.peakedness)

    def servers(load: float) -> int:
        return math.ceil((load + math.sqrt(load * peakedness)) / slots)

    if isinstance(plan, PoolPlan):
        # Spares have to last only while their replacements boot.
        boot = settings.farm.boot_time.total_seconds() / (3600 * plan.mean_job_hours)
        return (max(servers(plan.load * boot if settings.single_use else plan.load), 1),)
    if settings.control.policy == "isolated":
        return servers(plan.premium_load), servers(plan.basic_load)
    needed = servers(plan.premium_load + plan.basic_load)
    kept = max(plan.premium_servers, current[0] if current else 0, allowed.low[PREMIUM])
    premium = min(kept, math.floor(plan.premium_load / slots), allowed.most_first)
    cannot_spill = min(needed - allowed.high[BASIC], servers(plan.premium_load))
    return max(premium, cannot_spill), needed - premium
