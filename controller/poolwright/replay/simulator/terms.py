"""What a job earns, and what it costs to turn it away or keep it waiting."""

import math
from typing import NamedTuple

from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.settings import Settings
from poolwright.settings.pool import Goal


class Terms(NamedTuple):
    fees_per_hour: tuple[float, ...]  # by class
    penalties: tuple[float, ...]  # for each job turned away, by class
    wait_cost_per_hour: float = 0
    goal_share: float | None = None  # with a goal, waits and refusals have no price
    late_after: float = math.inf  # seconds
    refuses: bool = True
    single_use: bool = False

    @classmethod
    def of(cls, settings: Settings) -> "Terms":
        pool, premium = settings.pool, settings.premium
        if pool is None:
            fees = premium.fee_per_hour, settings.basic.fee_per_hour
            return cls(fees, (premium.penalty_per_rejection, 0))
        energy = power_watts(settings, 1, 0) / 1000
        energy *= cost_per_kwh(settings, max(settings.energy.price_per_kwh, 0))
        slot = (energy + settings.farm.server_cost_per_hour) / settings.farm.slots_per_server
        refuses, priced = pool.when_full == "refuse", pool.goal is None
        wait = 20 * slot if pool.wait_cost_per_hour is None else pool.wait_cost_per_hour
        refusal = slot if pool.cost_per_refusal is None else pool.cost_per_refusal
        return cls(
            fees_per_hour=(0,),
            penalties=(refusal * (priced and refuses),),
            wait_cost_per_hour=wait * (priced and not refuses),
            goal_share=pool.goal.share if pool.goal else None,
            late_after=(pool.goal or Goal()).within.total_seconds(),
            refuses=refuses,
            single_use=pool.single_use,
        )

    @property
    def allowed_late_share(self) -> float:
        return 1 - (self.goal_share or 0)
