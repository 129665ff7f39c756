"""What really happened since the start, as far as the source can tell."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from poolwright.control.limits import servers_in_use
from poolwright.control.measurement import Measurement, add_counts
from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


def energy_cost_per_hour(settings: Settings, watts: float, price: float) -> float:
    """This is added to counters, which cannot fall, so a negative price counts as zero."""
    return watts / 1000 * max(cost_per_kwh(settings, price), 0)


@dataclass(frozen=True)
class FarmTotals:
    arrivals: Mapping[str, float] = field(default_factory=dict)  # by class
    rejected: Mapping[str, float] = field(default_factory=dict)
    energy_joules: float | None = None
    energy_cost: float | None = None

    def after(
        self, poll: Measurement, settings: Settings, sizes: PoolSizes | None, price: float
    ) -> "FarmTotals":
        totals = replace(
            self,
            arrivals=add_counts(self.arrivals, poll.arrivals),
            rejected=add_counts(self.rejected, poll.rejected),
        )
        if not sizes or len(poll.busy) < len(sizes):
            return totals
        servers = sum(sizes) + (sum(servers_in_use(settings, poll)) if settings.single_use else 0)
        watts = power_watts(settings, servers, poll.total_busy)
        cost = energy_cost_per_hour(settings, watts, price) * poll.covered_seconds / 3600
        return replace(
            totals,
            energy_joules=(self.energy_joules or 0) + watts * poll.covered_seconds,
            energy_cost=(self.energy_cost or 0) + cost,
        )
