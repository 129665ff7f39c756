"""Generated job logs of everyday queues, from a Monday at midnight UTC.

Each function gives arrival times and lengths, in seconds. Lengths are lognormal, with a deviation
of half their mean.
"""

import numpy as np

from poolwright import Settings
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings.load import changed
from tests.support.replays import DAY, HOUR, POOL_KINDS, pool_log

MONDAY = 1_704_067_200.0  # 1 January 2024


def with_batches(starts, sizes, *, load=2, length=120, days=14, seed=1):
    """Poisson arrivals of `load` erlangs, and a batch within ten seconds of each start."""
    random, span = np.random.default_rng(seed), days * DAY
    trickle = span * random.random(random.poisson(load * span / length))
    batched = np.repeat(starts, sizes).astype(float)
    times = np.sort(np.append(trickle, batched + 10 * random.random(len(batched))))
    times, spread = times[times < span], np.log(1.25)
    return times, length * random.lognormal(-spread / 2, np.sqrt(spread), len(times))


def steady(load=30, length=600, **more):
    return with_batches([], 0, load=load, length=length, **more)


def heaps(size=5000, a_day=3, load=3, length=10, days=14, seed=1):
    random, count = np.random.default_rng([seed, 1]), round(a_day * days)
    starts = (days * DAY - 3 * HOUR) * random.random(count)
    sizes = random.integers(size // 4, 7 * size // 4, count)
    return with_batches(starts, sizes, load=load, length=length, days=days, seed=seed)


def clock(size=60, every=HOUR, first=0, days=14, **more):
    return with_batches(np.arange(first, days * DAY, every), size, days=days, **more)


def demand_of(jobs, start=MONDAY):
    times, lengths = jobs
    return pool_log(start + times, lengths, start, start + np.ceil(times[-1] / HOUR) * HOUR)


def shipped(demand, boot, aim, *, kind="queue", warmup=7 * DAY, changes=None):
    """The shipped defaults. `aim` is the price of a waiting hour, or a goal's share and time."""
    price = {"wait_cost_per_hour": aim}
    if isinstance(aim, tuple):
        price = {"goal": {"share": aim[0], "within": aim[1]}}
    farm = {"servers": 2000, "boot_time": boot, "server_cost_per_hour": 0.4}
    settings = Settings(farm=farm, pool=POOL_KINDS[kind] | (price if aim is not None else {}))
    workload = JobStream(demand, demand.jobs.mean_length)
    return Scenario(changed(settings, changes or {}), workload, warmup)
