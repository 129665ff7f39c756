"""Square-root staffing on the demand of the last window."""

import math
from dataclasses import dataclass

from poolwright.forecast.errors import ASSUMED_ERROR
from poolwright.model.pool_plan import PoolPlan
from poolwright.policies.base import Proposal, Reading, Situation, SizeRange
from poolwright.settings import Settings


@dataclass
class _Memory:
    rate: float = 0


class OnePoolPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.memory = _Memory()
        self.fitted_to = "one pool"

    def learn(self, reading: Reading) -> None:
        self.memory.rate = sum(reading.rates)

    def propose(self, situation: Situation, allowed: SizeRange) -> Proposal:
        settings, reading = self._settings, situation.reading
        length = settings.farm.mean_job_length.total_seconds()
        load = max(self.memory.rate, sum(reading.rates)) * length
        if reading.busy:
            load = reading.busy[0] + (reading.waiting or 0)
        slots = 2 * math.sqrt(load) + (0 if settings.single_use else load)
        wanted = math.ceil(slots / settings.farm.slots_per_server)
        always = settings.control.policy == "always-on"
        sizes = allowed.nearest([allowed.total if always else wanted])
        plan = PoolPlan(servers=sizes[0], load=load, mean_job_hours=length / 3600)
        return Proposal(sizes, plan, (ASSUMED_ERROR,), "two deviations are spare")
