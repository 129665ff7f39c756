"""What drove a decision, in words."""

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import DEFAULT_WAIT_IN_SLOTS, pool_of
from poolwright.policies.one_pool.goal import GoalTracker
from poolwright.policies.one_pool.sizing import PoolSizing
from poolwright.settings import Settings


def explain(sizing: PoolSizing, servers: int, goal: GoalTracker) -> str:
    settings, jobs = sizing.settings, sizing.outlook.jobs
    now = f"{'' if jobs.counted else 'about '}{_jobs(jobs.running)} running"
    if round(jobs.waiting):
        now += f" and {'' if jobs.complete else 'perhaps '}{jobs.waiting:.0f} waiting"
    slots = servers * settings.farm.slots_per_server
    chance = float(np.interp(slots + 1, sizing.levels, sizing.chances))
    if settings.single_use:
        boot = roughly(sizing.horizon.boot)
        risk = f"that more than {_jobs(slots)} will come within a boot of {boot}"
    else:
        length = roughly(sizing.outlook.length)
        now += (
            f", lasting about {length}"
            if jobs.counted
            else f" if they last {length} (mean_job_length)"
        )
        risk = f"of needing more than {slots} slots in {roughly(sizing.horizon.middle)}"
    return ", ".join(filter(None, [now, f"a {chance:.1%} chance {risk}", _aim(settings, goal)]))


def default_price(settings: Settings) -> str:
    """Says which price is assumed, if the settings give neither a price nor a goal."""
    pool = pool_of(settings)
    if pool.goal or pool.wait_cost_per_hour is not None or pool.cost_per_refusal is not None:
        return ""
    if pool.when_full == "refuse":
        return "by default a refusal costs one slot-hour"
    return f"by default a waiting job costs {DEFAULT_WAIT_IN_SLOTS} times what a slot does"


def _aim(settings: Settings, tracker: GoalTracker) -> str:
    goal = pool_of(settings).goal
    if not goal:
        return default_price(settings)
    aim = f"the goal of {100 * goal.share:g}% within {format_duration(goal.within)}"
    if tracker.out_of_reach(goal.share):
        aim += f" cannot be met with farm.servers ({settings.farm.servers})"
    else:
        aim += " sets the margin"
    if tracker.jobs < 1:
        return aim
    return f"{max(1 - tracker.late / tracker.jobs, 0):.1%} of recent jobs were in time, and {aim}"


def _jobs(count: float) -> str:
    return f"{count:.0f} job{'' if round(count) == 1 else 's'}"
