"""What to expect of one pool, and what it costs."""

from dataclasses import dataclass
from typing import NamedTuple

from poolwright.model.money import cost_per_kwh, power_watts, server_cost_per_hour
from poolwright.settings import Settings
from poolwright.settings.pool import Goal, PoolSettings

DEFAULT_WAIT_IN_SLOTS = 20  # with no price given, a waiting job costs this many slots
_DEFAULT_GOAL = Goal()


@dataclass(frozen=True, kw_only=True)
class PoolPlan:
    """The size of one pool and what to expect of it. The shares are of all jobs."""

    servers: int  # all of them or, for single use, the spares
    load: float  # erlangs
    mean_job_hours: float  # that the load was worked out with
    idle_servers: float = 0
    mean_wait_seconds: float = 0
    late_share: float = 0  # refused, or waiting past the goal's time
    refused_share: float = 0
    price_per_kwh: float = 0
    power_watts: float = 0
    energy_cost_per_hour: float = 0
    rent_per_hour: float = 0  # with the starts of single-use servers
    penalty_per_hour: float = 0  # what the waits and refusals cost
    cost_per_hour: float = 0  # energy, rent and penalty together


class Service(NamedTuple):
    """How well a size serves its load."""

    idle_slots: float  # with those that boot, but for the one boot that a single-use job needs
    waiting: float = 0  # jobs, on average
    late_share: float = 0
    refused_share: float = 0


@dataclass(frozen=True)
class PoolPrices:
    """What idle time, waits and refusals cost, after the defaults."""

    slot_hour: float  # rent and idle power
    waiting_hour: float
    refusal: float

    @classmethod
    def of(cls, settings: Settings, price_per_kwh: float | None = None) -> "PoolPrices":
        """At this price of electricity, or else the fixed one. A goal has the default prices."""
        pool, fixed = pool_of(settings), settings.energy.price_per_kwh
        server = server_cost_per_hour(settings, fixed if price_per_kwh is None else price_per_kwh)
        slot = server / settings.farm.slots_per_server
        waiting, refusal = pool.wait_cost_per_hour, pool.cost_per_refusal
        return cls(
            slot,
            DEFAULT_WAIT_IN_SLOTS * slot if waiting is None else waiting,
            slot if refusal is None else refusal,
        )


def pool_of(settings: Settings) -> PoolSettings:
    assert settings.pool, "these settings are for two pools"
    return settings.pool


def replacement_seconds(settings: Settings) -> float:
    """From needing a server until it is ready: a boot, after the mean wait for a sync."""
    return (settings.farm.boot_time + pool_of(settings).sync_period / 2).total_seconds()


def has_own_boot(settings: Settings) -> bool:
    """Whether each job uses up a server that must boot anew. A seat on a node is only freed."""
    return settings.single_use and settings.farm.servers_per_node == 1


def jobs_wait(settings: Settings) -> bool:
    """Whether a job that finds no free slot stays. In a farm of two pools it never does."""
    return settings.pool is not None and settings.pool.when_full == "wait"


def is_reused_queue(settings: Settings) -> bool:
    """Whether jobs wait for servers that are reused, so that our size decides how fast they start.

    Where servers are used once, the platform starts one for each waiting job.
    """
    return jobs_wait(settings) and not settings.single_use


def late_after(settings: Settings) -> float:
    """The seconds of waiting after which a job is late."""
    return (pool_of(settings).goal or _DEFAULT_GOAL).within.total_seconds()


def appraise_pool(
    settings: Settings,
    servers: int,
    load: float,
    job_seconds: float,
    service: Service,
    price_per_kwh: float,
    busy: float,
) -> PoolPlan:
    """The plan in which `busy` jobs run on average. A goal puts no price on waits or refusals."""
    farm, prices = settings.farm, PoolPrices.of(settings, price_per_kwh)
    rate, slots = load / job_seconds, farm.slots_per_server
    admitted = rate * (1 - service.refused_share)
    booting = admitted * farm.boot_time.total_seconds() if has_own_boot(settings) else 0
    running = (busy + booting + service.idle_slots) / slots
    watts = power_watts(settings, running, busy)
    energy = watts / 1000 * cost_per_kwh(settings, price_per_kwh)
    starts = 3600 * admitted / slots if has_own_boot(settings) else 0
    rent = running * farm.server_cost_per_hour + starts * farm.start_cost
    waits = service.waiting * prices.waiting_hour if prices.waiting_hour else 0
    penalty = 0 if pool_of(settings).goal else waits + 3600 * (rate - admitted) * prices.refusal
    return PoolPlan(
        servers=servers,
        load=load,
        mean_job_hours=job_seconds / 3600,
        idle_servers=service.idle_slots / slots,
        mean_wait_seconds=service.waiting / rate if rate else 0,
        late_share=service.late_share,
        refused_share=service.refused_share,
        price_per_kwh=price_per_kwh,
        power_watts=watts,
        energy_cost_per_hour=energy,
        rent_per_hour=rent,
        penalty_per_hour=penalty,
        cost_per_hour=energy + rent + penalty,
    )
