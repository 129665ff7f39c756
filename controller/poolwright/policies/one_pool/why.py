"""What drove a decision: one clause for its reason, and labelled figures for the page."""

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import DEFAULT_WAIT_IN_SLOTS, has_own_boot, is_reused_queue, pool_of
from poolwright.policies.one_pool.batches import Preparation
from poolwright.policies.one_pool.demand import PoolView
from poolwright.policies.one_pool.goal import GoalTracker
from poolwright.policies.one_pool.sizing import PoolSizing
from poolwright.settings import Settings


def cause(
    settings: Settings, view: PoolView, servers: int, batch: Preparation, tracker: GoalTracker
) -> str:
    jobs, goal = view.jobs, pool_of(settings).goal
    if batch.slots:
        text = f"ready for {batch.words}"
    elif has_own_boot(settings):
        text = f"for about {_jobs(3600 * view.outlook.rate)} an hour"
    else:
        text = f"for {'' if jobs.counted else 'about '}{_jobs(jobs.running)} running"
        if round(jobs.waiting):
            text += f" and {'' if jobs.complete else 'perhaps '}{jobs.waiting:,.0f} waiting"
        slots = servers * settings.farm.slots_per_server
        # An operator will ask why a backlog gets fewer slots than it has jobs.
        if is_reused_queue(settings) and view.backlog.waiting > slots > 0:
            text += f", to start within {roughly(view.backlog.drain_seconds(slots))}"
    if goal and tracker.out_of_reach(goal.share):
        return f"{text}; the goal cannot be met with farm.servers ({settings.farm.servers})"
    return f"{text}, at the default price" if default_price(settings) else text


def details(
    sizing: PoolSizing, view: PoolView, servers: int, tracker: GoalTracker
) -> dict[str, str]:
    settings, goal = sizing.settings, pool_of(sizing.settings).goal
    slots = servers * settings.farm.slots_per_server
    if settings.farm.servers_per_node > 1:
        slots += round(view.jobs.present)
    chance = float(np.interp(slots + 1, sizing.levels, sizing.chances))
    is_setting = view.outlook.length == settings.farm.mean_job_length.total_seconds()
    assumed = " (mean_job_length)" if is_setting else ""
    found = {
        "job_length": roughly(view.outlook.length) + assumed,
        "chance_of_needing_more": f"{chance:.1%} within {roughly(sizing.horizon.middle)}",
    }
    if goal:
        found["goal"] = f"{100 * goal.share:g}% within {format_duration(goal.within)}"
    if goal and tracker.jobs >= 1:
        found["recent_jobs_in_time"] = f"{max(1 - tracker.late / tracker.jobs, 0):.1%}"
    if price := default_price(settings):
        found["price"] = price
    return found


def default_price(settings: Settings) -> str:
    """Says which price is assumed, if the settings give neither a price nor a goal."""
    pool = pool_of(settings)
    if pool.goal or pool.wait_cost_per_hour is not None or pool.cost_per_refusal is not None:
        return ""
    if pool.when_full == "refuse":
        return "by default a refusal costs one slot-hour"
    return f"by default a waiting job costs {DEFAULT_WAIT_IN_SLOTS} times what a slot does"


def _jobs(count: float) -> str:
    return f"{count:,.0f} job{'' if round(count) == 1 else 's'}"
