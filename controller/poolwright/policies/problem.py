"""The steady-state sizing problem that the paper's policies solve."""

from dataclasses import dataclass, replace

import numpy as np

from poolwright.model.chain import exact_losses
from poolwright.model.money import UnitCosts, job_hours
from poolwright.model.overflow import Traffic, losses
from poolwright.model.types import Array, Loads, Sizes, Values
from poolwright.policies.base import SizeRange
from poolwright.settings import Settings


@dataclass(frozen=True)
class Problem:
    settings: Settings
    traffic: Traffic
    errors: Loads  # the percentile of each class's forecast error, as a ratio
    costs: UnitCosts
    job_hours: float
    bounds: SizeRange
    current: Sizes | None = None

    @classmethod
    def of(
        cls,
        settings: Settings,
        loads: Loads,
        errors: Loads,
        price: float,
        bounds: SizeRange,
        current: Sizes | None = None,
        hours_per_job: float | None = None,
    ) -> "Problem":
        spills = settings.control.policy != "isolated"
        traffic = Traffic(loads, settings.premium.peakedness, settings.basic.peakedness, spills)
        hours = hours_per_job or job_hours(settings)
        costs = UnitCosts.of(settings, price, hours)
        return cls(settings, traffic, errors, costs, hours, bounds, current)

    @property
    def slots(self) -> int:
        return self.settings.farm.slots_per_server

    @property
    def start_cost_per_hour(self) -> float:
        """Of one server, spread over the epoch."""
        return self.settings.farm.start_cost * 3600 / self.settings.control.epoch.total_seconds()

    def within(self, bounds: SizeRange) -> "Problem":
        return replace(self, bounds=bounds)

    def cost(self, premium: Values, basic: Values) -> Array:
        """Net revenue forgone per hour at these sizes. The searches minimise it."""
        lost = losses(self.traffic, premium * self.slots, basic * self.slots)
        return self.cost_of(premium, basic, *lost)

    def cost_of(
        self, premium: Values, basic: Values, premium_lost: Array, basic_lost: Array
    ) -> Array:
        servers = self.costs.cost(premium + basic, premium_lost, basic_lost)
        return servers + self.starting(0, premium) + self.starting(1, basic)

    def starting(self, pool: int, size: Values) -> Values:
        """The cost of growing a pool to `size`."""
        if self.current is None or not self.start_cost_per_hour:
            return 0.0
        return self.start_cost_per_hour * np.maximum(size - self.current[pool], 0)

    def lost(self, sizes: Sizes) -> Loads:
        premium, basic = sizes.premium * self.slots, np.array([sizes.basic * self.slots], float)
        model = exact_losses if self.settings.control.search == "exact" else losses
        premium_lost, basic_lost = model(self.traffic, premium, basic)
        return Loads(float(premium_lost[0]), float(basic_lost[0]))
