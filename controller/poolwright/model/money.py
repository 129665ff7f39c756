"""What a pair of pool sizes earns and costs, per hour."""

from dataclasses import dataclass

from poolwright.model.types import Array, Loads, Sizes, Values
from poolwright.settings import Settings

_NEARLY_FREE = 1e-13


@dataclass(frozen=True, kw_only=True)
class Plan:
    """Pool sizes and what to expect of them. The losses are shares of each class's jobs."""

    premium_servers: int
    basic_servers: int
    premium_load: float
    basic_load: float
    mean_job_hours: float  # that the loads were worked out with
    premium_loss: float
    basic_loss: float
    price_per_kwh: float
    power_watts: float  # at the meter, so with PUE
    fees_per_hour: float
    penalty_per_hour: float
    energy_cost_per_hour: float
    rent_per_hour: float
    net_revenue_per_hour: float


def power_watts(settings: Settings, servers: float, busy: float) -> float:
    """Power at the meter of `servers` that run `busy` jobs."""
    energy = settings.energy
    per_job = energy.job_cpu_share * (energy.peak_watts - energy.idle_watts)
    return energy.pue * (
        servers * energy.idle_watts + busy * per_job / settings.farm.slots_per_server
    )


def cost_per_kwh(settings: Settings, price: float) -> float:
    """The price with its indirect part, which a negative price does not have."""
    return price + max(price, 0) * settings.energy.indirect_cost_ratio


def sizing_cost_per_watt_hour(settings: Settings, price: float) -> float:
    """Sizing counts a negative price as 0: we do not burn power to be paid for it."""
    return cost_per_kwh(settings, max(price, 0)) / 1000


def server_cost_per_hour(settings: Settings, price: float) -> float:
    """The rent and idle power of one server. It is never quite 0, so ties go to fewer servers."""
    power = power_watts(settings, 1, 0) * sizing_cost_per_watt_hour(settings, price)
    return max(power + settings.farm.server_cost_per_hour, _NEARLY_FREE)


def job_hours(settings: Settings) -> float:
    return settings.farm.mean_job_length.total_seconds() / 3600


@dataclass(frozen=True)
class UnitCosts:
    """Net revenue as sizing sees it: linear in the load served and in the servers running."""

    premium: float  # what serving an erlang gains over losing it, per hour
    basic: float
    server: float  # the cost of a running server, per hour

    @classmethod
    def of(cls, settings: Settings, price: float, hours_per_job: float) -> "UnitCosts":
        running = power_watts(settings, 0, 1) * sizing_cost_per_watt_hour(settings, price)
        penalty = settings.premium.penalty_per_rejection / hours_per_job
        premium = settings.premium.fee_per_hour - running + penalty
        basic = settings.basic.fee_per_hour - running
        return cls(premium, basic, server_cost_per_hour(settings, price))

    def cost(self, servers: Values, premium_lost: Array, basic_lost: Array) -> Array:
        """Net revenue forgone per hour, against serving every job on servers that are free."""
        return self.premium * premium_lost + self.basic * basic_lost + self.server * servers


def appraise(
    settings: Settings,
    sizes: Sizes,
    loads: Loads,
    lost: Loads,
    price: float,
    hours_per_job: float,
    busy: float | None = None,
) -> Plan:
    """`busy` is the mean of running jobs, where it lags the load served."""
    premium_served, basic_served = loads.premium - lost.premium, loads.basic - lost.basic
    if busy is not None:
        share = premium_served / (premium_served + basic_served or 1)
        premium_served, basic_served = busy * share, busy * (1 - share)
    watts = power_watts(settings, sum(sizes), premium_served + basic_served)
    fees = (
        settings.premium.fee_per_hour * premium_served + settings.basic.fee_per_hour * basic_served
    )
    penalty = settings.premium.penalty_per_rejection * lost.premium / hours_per_job
    energy = watts / 1000 * cost_per_kwh(settings, price)
    rent = sum(sizes) * settings.farm.server_cost_per_hour
    return Plan(
        premium_servers=sizes.premium,
        basic_servers=sizes.basic,
        premium_load=loads.premium,
        basic_load=loads.basic,
        mean_job_hours=hours_per_job,
        premium_loss=lost.premium / loads.premium if loads.premium else 0.0,
        basic_loss=lost.basic / loads.basic if loads.basic else 0.0,
        price_per_kwh=price,
        power_watts=watts,
        fees_per_hour=fees,
        penalty_per_hour=penalty,
        energy_cost_per_hour=energy,
        rent_per_hour=rent,
        net_revenue_per_hour=fees - penalty - energy - rent,
    )
