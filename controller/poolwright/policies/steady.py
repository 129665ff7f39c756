"""A policy that sizes for the steady state of one smoothed forecast, as the paper does."""

from dataclasses import dataclass

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.outliers import CountedWindow
from poolwright.forecast.smoothed import SmoothedForecaster, SmoothedMemory
from poolwright.model.money import Plan, appraise
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Proposal, Reading, SizeRange, describe_loads
from poolwright.policies.job_count import Capacity, JobCount
from poolwright.policies.job_length import JobLength
from poolwright.policies.problem import Problem
from poolwright.policies.rules import RULES
from poolwright.settings import Settings


@dataclass
class SteadyMemory(SmoothedMemory):
    length: JobLength
    jobs: JobCount


class SteadyPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SmoothedForecaster(settings)
        learnt = self._forecaster.start(len(Loads._fields))
        self.memory = SteadyMemory(**vars(learnt), length=JobLength(), jobs=JobCount.start(2))
        control = settings.control
        constants = [control.level_smoothing, control.trend_smoothing]
        self.fitted_to = (
            f"an epoch of {format_duration(control.epoch)} with smoothing constants "
            + " and ".join("fitted" if value is None else f"{value:g}" for value in constants)
        )

    def learn(self, reading: Reading) -> None:
        window = CountedWindow(np.array(reading.rates), reading.start, reading.end, reading.covered)
        settings, memory = self._settings, self.memory
        self._forecaster.learn(memory, window)
        before, length = memory.jobs, memory.length.seconds(settings)
        capacity = Capacity.of_two_pools(reading, settings.farm.slots_per_server)
        memory.jobs = before.after(reading, length, capacity)
        memory.length.update(before, memory.jobs, reading, length)

    def propose(self, reading: Reading, allowed: SizeRange) -> Proposal:
        settings, memory = self._settings, self.memory
        rates = self._forecaster.forecast(memory)
        if not reading.whole:
            rates = np.maximum(rates, reading.rates)
        length = settings.farm.mean_job_length.total_seconds()
        setting_is_wrong = memory.length.disproves(settings)
        if setting_is_wrong:
            length = memory.length.seconds(settings)
        problem = Problem.of(
            settings,
            Loads(*(rates * length).tolist()),
            Loads(*self._forecaster.errors(memory, rates)),
            reading.price,
            allowed,
            Sizes(*reading.sizes) if reading.sizes else None,
            length / 3600,
        )
        sizes, rule = RULES[settings.control.policy](problem)
        why = f"for a forecast of {describe_loads(problem.traffic.loads)}"
        if settings.control.policy == "always-on":
            why = "as every server runs"
        elif setting_is_wrong:
            why += f"; {memory.length.remark(settings)}"
        plan = steady_plan(problem, sizes, reading.price)
        return Proposal(sizes, plan, problem.errors, why, memory.jobs.findings, {"rule": rule})


def steady_plan(problem: Problem, sizes: Sizes, price: float) -> Plan:
    settings, loads = problem.settings, problem.traffic.loads
    return appraise(settings, sizes, loads, problem.lost(sizes), price, problem.job_hours)
