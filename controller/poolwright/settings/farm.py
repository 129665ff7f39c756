"""The servers, and what each class of job pays."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, model_validator

from poolwright.settings.fields import Amount, Duration, PositiveDuration, Section, Servers
from poolwright.settings.floors import FloorSettings


class FarmSettings(Section):
    servers: Servers = 1000
    """The most servers that may run, in all pools together."""
    slots_per_server: Annotated[int, Field(ge=1, le=100_000)] = 1
    """Jobs that one server or pod runs at once."""
    mean_job_length: PositiveDuration = timedelta(hours=2.5)
    """How long a job runs, on average. Busy counts correct it, and one pool needs no value."""
    boot_time: Duration = timedelta(0)
    """From asking for a server until it can take a job."""
    start_cost: Amount = 0
    """Money per server started."""
    server_cost_per_hour: Amount = 0
    """Rent per running server, for those who pay a cloud and not a meter."""
    servers_per_node: Annotated[int, Field(ge=1, le=100_000)] = 1
    """For single use: the servers that share a node, which boots and is paid for whole."""
    node_idle_time: Duration = timedelta(minutes=10)
    """With `servers_per_node`: how long an empty node that is not needed stays."""


class ClassSettings(FloorSettings):
    fee_per_hour: Amount
    """What a running job of this class earns."""
    peakedness: Annotated[float, Field(ge=0.01, le=1000)] = 1
    """How bursty arrivals are: 1 for Poisson. `inspect` suggests it from a job log."""
    max_servers: Servers | None = None
    """The pool never goes above this."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.max_servers is not None and self.min_servers > self.max_servers:
            raise ValueError(
                f"min_servers ({self.min_servers}) is above max_servers ({self.max_servers}); "
                "lower the one or raise the other"
            )
        return self


class PremiumSettings(ClassSettings):
    fee_per_hour: Amount = 0.03
    """What a running premium job earns."""
    penalty_per_rejection: Amount = 0.2
    """What it costs to turn a premium job away."""


class BasicSettings(ClassSettings):
    fee_per_hour: Amount = 0.085
    """What a running basic job earns."""
