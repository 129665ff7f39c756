"""A farm with no limit, run through the public Controller one window at a time."""

import math
from typing import NamedTuple

import numpy as np

from poolwright.policies.table import POLICIES
from tests.support.feeding import Feed

HOUR, DAY = 3600, 86400
SIZING_POLICIES = [name for name in POLICIES if name != "always-on"]


class Run(NamedTuple):
    """Each array has one value for each window. Loads are in erlangs."""

    seen: np.ndarray  # the load that the window's arrivals would make
    forecast: np.ndarray
    sizes: np.ndarray
    decisions: list


def run(policy, epoch, loads, *, seed=0, counted=False, wild=None, length=9000, **sections):
    """`loads` has each window's mean. `wild` is a window, the counts to change, and a factor."""
    farm = {"servers": 10**6, "mean_job_length": f"{length}s", **sections.pop("farm", {})}
    control = {"policy": policy, "epoch": f"{epoch}s", **sections.pop("control", {})}
    feed, random = Feed(farm=farm, control=control, **sections), np.random.default_rng(seed)
    stay, busy, seen, decisions = math.exp(-epoch / length), round(loads[0]), [], []
    for window, load in enumerate(loads):
        premium, basic = random.poisson(load * epoch / length / 2, 2).tolist()
        new = random.binomial(premium + basic, (1 - stay) * length / epoch)
        busy = int(random.binomial(busy, stay) + new)
        counts = {"premium": premium, "basic": basic}
        if counted:
            counts |= {
                "premium_busy": 0,
                "basic_busy": busy,
                "premium_rejected": 0,
                "basic_rejected": 0,
            }
        if wild and wild[0] == window:
            counts |= {name: counts[name] * wild[2] for name in wild[1]}
        decisions.append(feed.step(**counts))
        seen.append((counts["premium"] + counts["basic"]) * length / epoch)
    forecast = [each.expected.premium_load + each.expected.basic_load for each in decisions]
    sizes = [sum(each.sizes) for each in decisions]
    return Run(np.array(seen), np.array(forecast), np.array(sizes), decisions)


def hours(epoch, days):
    """The start of each window."""
    return np.arange(0, days * DAY, epoch) / HOUR


def cycle(hour, load=300):
    return load * (1 + 0.5 * np.sin(hour / 24 * math.tau))


def office(hour, load=200):
    return np.where((hour % 24 >= 8) & (hour % 24 < 18), load, load / 10)


def random_demand(random, epoch, windows):
    """A daily shape at any scale, with lasting steps, and perhaps noise and a pause."""
    hour = np.arange(windows) * epoch / HOUR + random.uniform(0, 24)
    loads = (cycle, office)[random.integers(2)](hour, 10 ** random.uniform(-1, 3.5))
    for window in random.integers(windows, size=random.integers(4)):
        loads[window:] *= 10 ** random.uniform(-1, 1)
    loads *= random.lognormal(0, random.choice([0, 0, 0.5]), windows)
    if random.random() < 0.3:
        loads[slice(*sorted(random.integers(windows, size=2)))] = 0
    return loads
