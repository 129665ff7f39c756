"""All that a simulation needs, apart from the policy and the seed."""

from dataclasses import dataclass

from poolwright.model.prices import Prices
from poolwright.replay.simulator.jobs import JobStream
from poolwright.settings import Settings

_USUAL_FILL = 0.55  # of the farm, in the paper


@dataclass(frozen=True)
class Scenario:
    settings: Settings
    workload: JobStream
    warmup: float  # seconds that train the policies and are not scored
    prices: Prices | None = None  # a tariff too must be laid out here, for the accounts
    spills: bool = True
    reports_busy: bool = True  # whether the controller is told busy and rejected counts

    @property
    def load(self) -> float:
        return self.workload.demand.mean_load(self.workload.mean_length)

    @property
    def fitting_load(self) -> float:
        """A round mean load that would suit the farm."""
        farm = self.settings.farm
        return float(f"{_USUAL_FILL * max(farm.servers, 1) * farm.slots_per_server:.2g}")

    @property
    def premium_share(self) -> float:
        demand = self.workload.demand
        premium = float(demand.premium.sum())
        return premium / (premium + float(demand.basic.sum()) or 1)
