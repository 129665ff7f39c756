"""Sets the rivals of two pools without a search, as a careful operator would from the graphs.

It starts from the jobs that an unlimited farm would run. Each knob is set to minimise the cost of
the slots that the rule keeps, plus the cost of the jobs that overflow them before it can react.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from poolwright.model.money import UnitCosts
from poolwright.model.types import Array
from poolwright.replay.rivals.rules import STOCK_TOLERANCE, STOCK_WINDOW, Knobs
from poolwright.replay.rivals.two_pools import period_of
from poolwright.replay.simulator.scenario import Scenario

DAY = 86400.0
_MOST_SAMPLES = 300_000
_TARGETS = np.concatenate([np.arange(98, 50, -2), np.arange(50, 0, -5)]) / 100


def untuned_knobs(scenario: Scenario, name: str) -> Knobs:
    farm, length = scenario.settings.farm, scenario.workload.mean_length
    reaction_time = period_of(scenario, name) + farm.boot_time.total_seconds()
    step = max(min(reaction_time, scenario.span / 4) / 8, scenario.span / _MOST_SAMPLES)
    running = _running(scenario, step)
    slot_cost, job_worth = _slot_cost_and_job_worth(scenario)
    first = min(int(scenario.warmup / step), len(running) // 2)

    if name == "static":
        busy = np.quantile(running[first:], 1 - slot_cost / max(job_worth, slot_cost))
        return {"servers": min(math.ceil(busy / farm.slots_per_server), farm.servers)}

    # A missing slot loses one job at once, and more before the rival reacts if jobs are brief.
    shortfall_cost = job_worth * (length / reaction_time + 0.5)
    ahead = int(np.clip(round(reaction_time / step), 1, len(running) // 4))
    peaks = sliding_window_view(running, ahead + 1).max(axis=1)
    now = running[: len(peaks)]
    # An idle server is worth keeping for as long as that is cheaper than starting it again.
    idle_hours = farm.start_cost / (slot_cost * farm.slots_per_server)
    window = min(round(3600 * idle_hours + farm.boot_time.total_seconds()), DAY)
    if name == "buffer":
        share = 1 - slot_cost / max(shortfall_cost, slot_cost)
        spare = np.quantile((peaks - now)[first:], share)
        return {"spare": max(math.ceil(spare), 1), "window": window}

    def cost(knobs: Knobs, recent_peak: Array) -> float:
        target, most = knobs["target"], max(farm.servers * farm.slots_per_server, 1)
        wanted = np.clip(recent_peak[::ahead] / target, 1, most)
        slots = _growing_by_at_most(wanted, 1 / target)
        short = np.maximum(peaks[::ahead] - slots / (1 + knobs["tolerance"]), 0)
        return float((slot_cost * slots + shortfall_cost * short)[first // ahead :].mean())

    stock = name == "hpa-stock"
    tolerance, options = STOCK_TOLERANCE if stock else 0, []
    for seconds in (STOCK_WINDOW,) if stock else (window, DAY):
        samples = int(seconds / step)  # the origin makes the filter look back only
        recent_peak = maximum_filter1d(now, samples + 1, mode="nearest", origin=samples // 2)
        for target in _TARGETS[_TARGETS * (1 + tolerance) < 1].tolist():  # others never grow
            knobs = {"target": target, "tolerance": tolerance, "window": seconds}
            options.append((cost(knobs, recent_peak), knobs))
    return min(options, key=lambda option: option[0])[1]


def _running(scenario: Scenario, step: float) -> Array:
    """Return the jobs that an unlimited farm would be running at each step."""
    demand, count = scenario.workload.demand, math.ceil(scenario.span / step)
    changes = np.zeros(count + 1)
    for jobs in scenario.workload.batches(0):
        for times, change in ((jobs.times, 1.0), (jobs.ends, -1.0)):
            np.add.at(changes, np.clip((times - demand.start) / step, 0, count).astype(int), change)
    return changes[:-1].cumsum()


def _slot_cost_and_job_worth(scenario: Scenario) -> tuple[float, float]:
    """What a slot costs and what an average job is worth, per hour."""
    settings, workload, prices = scenario.settings, scenario.workload, scenario.prices
    price = settings.energy.price_per_kwh
    if prices is not None:
        during = (prices.ends > workload.demand.start) & (prices.starts < workload.demand.end)
        price = float(prices.per_kwh[during].mean()) if during.any() else price
    costs = UnitCosts.of(settings, price, workload.mean_length / 3600)
    premium_share, basic_share = scenario.class_shares
    job = premium_share * costs.premium + basic_share * costs.basic
    return costs.server / settings.farm.slots_per_server, job


def _growing_by_at_most(wanted: Array, factor: float) -> Array:
    """A full pool hides demand, so a utilisation target limits how fast the pool can grow."""
    allowed = math.log(factor) * np.arange(len(wanted))
    slots: Array = np.exp(np.minimum.accumulate(np.log(wanted) - allowed) + allowed)
    return slots
