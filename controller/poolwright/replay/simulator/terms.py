"""What a job earns, and what it costs to turn it away or keep it waiting."""

import math
from typing import NamedTuple

from poolwright.model.pool_plan import PoolPrices, has_own_boot, late_after
from poolwright.settings import Settings


class Terms(NamedTuple):
    fees_per_hour: tuple[float, ...]  # by class
    penalties: tuple[float, ...]  # for each job turned away, by class
    wait_cost_per_hour: float = 0
    goal_share: float | None = None  # with a goal, waits and refusals have no price
    late_after: float = math.inf  # seconds
    refuses: bool = True
    single_use: bool = False
    boot_per_job: bool = False  # whether each job uses up a server, so that another must boot

    @classmethod
    def of(cls, settings: Settings) -> "Terms":
        pool, premium = settings.pool, settings.premium
        if pool is None:
            fees = premium.fee_per_hour, settings.basic.fee_per_hour
            return cls(fees, (premium.penalty_per_rejection, 0))
        prices, refuses = PoolPrices.of(settings), pool.when_full == "refuse"
        return cls(
            fees_per_hour=(0,),
            penalties=(prices.refusal if refuses and not pool.goal else 0,),
            wait_cost_per_hour=0 if refuses or pool.goal else prices.waiting_hour,
            goal_share=pool.goal.share if pool.goal else None,
            late_after=late_after(settings),
            refuses=refuses,
            single_use=pool.single_use,
            boot_per_job=has_own_boot(settings),
        )

    @property
    def delay_figure(self) -> str:
        """The figure of `Accounts` that says how badly jobs were served."""
        return "late_share" if self.refuses else "mean_wait_seconds"

    @property
    def allowed_late_share(self) -> float:
        return 1 - (self.goal_share or 0)
