"""Two guards that keep jobs served, even where the policy finds that it does not pay.

The first refuses to shed a class, because the cause is usually a price spike or a mistyped fee.
The second keeps one server in a pool that could otherwise never learn that jobs have come back.
"""

import math
from collections.abc import Callable

from poolwright.model.pool_plan import PoolPlan, is_reused_queue, jobs_wait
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
from poolwright.policies.one_pool.goal import usual_wait_in_slots
from poolwright.settings import Settings

_NO_DEMAND = 0.001  # erlangs; with less load than this, one pool keeps only its last server
_LAST_SERVER_SECONDS = 600  # one pool keeps a server for at most this long after its last job
_NOTABLE_LOSS = 0.01  # a plan that loses less hides no shedding, so the policy is not asked again


def shedding_floor(
    settings: Settings,
    reading: Reading,
    proposal: Proposal,
    allowed: SizeRange,
    propose: Callable[[SizeRange], Proposal],
) -> PoolSizes | None:
    """Sizes that serve the forecast, if the policy would rather turn a class away.

    A floor can hide that wish. The pool would then follow its running jobs down, and refuse more
    at each decision. So where a floor binds, the policy is asked what it would do without it.
    """
    if settings.control.allow_shedding:
        return None
    minimums = tuple(map(min, allowed.low, (pool.min_servers for pool in settings.pools)))
    pools = zip(proposal.sizes, allowed.low, minimums, strict=True)
    is_at_floor = any(size == low and low > minimum for size, low, minimum in pools)
    without_floor = proposal
    if is_at_floor and max(planned_losses(proposal.plan)) > _NOTABLE_LOSS:
        without_floor = propose(allowed._replace(low=minimums))
    if not (_sheds(proposal, allowed) or _sheds(without_floor, allowed)):
        return None
    return _serving_sizes(settings, proposal, allowed, reading.sizes)


def needs_last_server(settings: Settings, reading: Reading, idle_for: float) -> bool:
    """Whether a farm of one pool must keep a server, `idle_for` seconds after its last job."""
    if not settings.pool or (settings.single_use and jobs_wait(settings)):
        return False  # there, the platform starts a server for each job that waits
    has_jobs = any(reading.busy or ()) or idle_for < _last_server_seconds(settings, reading)
    # With a busy gauge alone, a pool with no server would never see a job again.
    is_blind = not reading.rates and reading.waiting is None and reading.rejected is None
    return has_jobs or is_blind


def _last_server_seconds(settings: Settings, reading: Reading) -> float:
    """A job that finds a pool empty is seen waiting, and is only delayed by a boot.

    So there the last server stays for an epoch, plus the idle time that this delay is worth.
    """
    if not is_reused_queue(settings) or reading.waiting is None:
        return _LAST_SERVER_SECONDS
    epoch = settings.control.epoch.total_seconds()
    delay = epoch + settings.farm.boot_time.total_seconds()
    return min(epoch + delay * usual_wait_in_slots(settings), _LAST_SERVER_SECONDS)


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
    # The premium pool stays, up to its own load. It grows only where the basic pool is too small.
    kept = max(plan.premium_servers, current[PREMIUM] if current else 0, allowed.low[PREMIUM])
    premium = min(kept, math.floor(plan.premium_load / slots), allowed.most_first)
    cannot_spill = min(needed - allowed.high[BASIC], servers(plan.premium_load))
    return max(premium, cannot_spill), needed - premium
