"""One pool under a steady Poisson load: Erlang B, Erlang C and the base-stock formula."""

import bisect
import math

from scipy.special import gammainc

from poolwright.model.erlang import blocking_and_idle
from poolwright.model.pool_plan import PoolPrices, Service, late_after, pool_of
from poolwright.settings import Settings


def steady_service(settings: Settings, servers: int, load: float) -> Service:
    """`load` is in erlangs. A queue that grows without end has `waiting` infinite."""
    farm, within = settings.farm, late_after(settings)
    slots, length = servers * farm.slots_per_server, farm.mean_job_length.total_seconds()
    rate, boot = load / length, farm.boot_time.total_seconds()
    if not load:
        return Service(slots)
    if pool_of(settings).when_full == "refuse":
        # A spare that takes a job is out of stock for a boot, as a reused slot is for the job.
        blocking, idle = blocking_and_idle(slots, rate * boot if settings.single_use else load)
        return Service(float(idle), 0, float(blocking), float(blocking))
    if settings.single_use:
        return _base_stock(slots, rate, boot, within)
    return _erlang_c(slots, load, within / length)


def best_steady_size(settings: Settings, load: float, low: int, high: int) -> int:
    """The fewest servers that meet the goal or, with none, those that waste the least."""
    goal, prices = pool_of(settings).goal, PoolPrices.of(settings)
    per_hour = 3600 * load / settings.farm.mean_job_length.total_seconds()

    def waste(servers: int) -> float:
        idle, waiting, _, refused = steady_service(settings, servers, load)
        waits = waiting if waiting == math.inf else waiting * prices.waiting_hour
        return idle * prices.slot_hour + waits + refused * per_hour * prices.refusal

    def is_enough(servers: int) -> bool:
        if goal:
            return steady_service(settings, servers, load).late_share <= 1 - goal.share
        return math.inf > waste(servers) <= waste(servers + 1)  # the waste is convex

    return low + bisect.bisect_left(range(low, high), True, key=is_enough)


def _erlang_c(slots: int, load: float, within_lengths: float) -> Service:
    if slots <= load:
        return Service(0, math.inf, 1)
    blocking, idle = float(blocking_and_idle(slots, load)[0]), slots - load
    delayed = slots * blocking / (idle + load * blocking)
    return Service(idle, delayed * load / idle, delayed * math.exp(-idle * within_lengths))


def _base_stock(spares: int, rate: float, boot: float, within: float) -> Service:
    """Each job starts a boot, so jobs wait when more than `spares` came in the last boot."""
    booting = rate * boot
    waiting = max(booting * _reaches(spares, booting) - spares * _reaches(spares + 1, booting), 0)
    late = _reaches(spares, rate * (boot - within)) if boot > within else 0
    return Service(max(spares + waiting - booting, 0), waiting, late)


def _reaches(count: int, mean: float) -> float:
    """The chance that a Poisson variable is at least `count`."""
    return float(gammainc(count, mean)) if count else 1
