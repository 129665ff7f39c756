"""What to expect of one pool."""

from dataclasses import dataclass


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
    rent_per_hour: float = 0
    penalty_per_hour: float = 0  # what the waits and refusals cost
    cost_per_hour: float = 0  # energy, rent and penalty together
