"""One pool under a steady Poisson load: Erlang B, Erlang C and the base-stock formula."""

import bisect
import math

import numpy as np
from scipy.special import gammainc, ndtr, ndtri

from poolwright.model.erlang import blocking_and_idle
from poolwright.model.pool_plan import (
    PoolPrices,
    Service,
    late_after,
    pool_of,
    replacement_seconds,
)
from poolwright.settings import Settings

_QUANTILES = ndtri((np.arange(200) + 0.5) / 200)  # of a normal variable


def steady_service(settings: Settings, servers: int, load: float) -> Service:
    """`load` is in erlangs. A queue that grows without end has `waiting` infinite."""
    farm, within = settings.farm, late_after(settings)
    slots, length = servers * farm.slots_per_server, farm.mean_job_length.total_seconds()
    rate, boot = load / length, replacement_seconds(settings)
    if not load:
        return Service(slots)
    if farm.servers_per_node > 1:
        return _on_nodes(settings, slots, load)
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
        here = waste(servers)
        return math.isfinite(here) and here <= waste(servers + 1)  # the waste is convex

    if settings.farm.servers_per_node > 1 and not goal:
        # Whole nodes make the waste rise and fall, so every likely size is tried.
        enough = low + settings.farm.servers_per_node + math.ceil(6 * math.sqrt(load))
        return min(range(low, min(enough, high) + 1), key=waste)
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


def _on_nodes(settings: Settings, spares: int, load: float) -> Service:
    """Whole nodes hold the jobs and the spares of now, and must do until a boot later.

    Nodes are taken to be full before the next is used, and to go as soon as they are empty.
    """
    seats, boot = settings.farm.servers_per_node, replacement_seconds(settings)
    length = settings.farm.mean_job_length.total_seconds()
    present = np.maximum(np.rint(load + math.sqrt(load) * _QUANTILES), 0)
    capacity = seats * np.ceil((present + spares) / seats)

    def overflow(seconds: float) -> tuple[float, float]:
        """The chance that no seat is free so much later, and the mean of the jobs with none."""
        stay = math.exp(-seconds / length)
        mean = present * stay + load * (1 - stay)
        deviation = np.sqrt((present * stay + load) * (1 - stay)) + 1e-9
        z = (capacity - mean) / deviation
        beyond = deviation * (np.exp(-(z**2) / 2) / math.sqrt(math.tau) - z * ndtr(-z))
        return float(ndtr(0.5 / deviation - z).mean()), float(beyond.mean())

    full, waiting = overflow(boot)
    idle = max(float(capacity.mean()) - load + waiting, 0)
    if pool_of(settings).when_full == "refuse":
        return Service(idle, 0, full, full)
    within = late_after(settings)
    return Service(idle, waiting, overflow(boot - within)[0] if boot > within else 0)


def _reaches(count: int, mean: float) -> float:
    """The chance that a Poisson variable is at least `count`."""
    return float(gammainc(count, mean)) if count else 1
