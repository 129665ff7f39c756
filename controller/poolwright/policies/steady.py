"""A policy that sizes for the steady state of one smoothed forecast, as the paper does."""

from dataclasses import dataclass

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.outliers import CountedWindow
from poolwright.forecast.smoothed import SmoothedForecaster, SmoothedMemory
from poolwright.model.money import Plan, appraise
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Proposal, Reading, Situation, SizeRange
from poolwright.policies.job_length import JobLength
from poolwright.policies.problem import Problem
from poolwright.policies.rules import RULES
from poolwright.settings import Settings


@dataclass
class SteadyMemory(SmoothedMemory):
    length: JobLength


class SteadyPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SmoothedForecaster(settings)
        self._length = settings.farm.mean_job_length.total_seconds()
        self.memory = SteadyMemory(
            **vars(self._forecaster.start(len(Loads._fields))), length=JobLength()
        )
        control = settings.control
        constants = [control.level_smoothing, control.trend_smoothing]
        self.fitted_to = (
            f"an epoch of {format_duration(control.epoch)} with smoothing constants "
            + " and ".join("fitted" if value is None else f"{value:g}" for value in constants)
        )

    def learn(self, reading: Reading) -> None:
        window = CountedWindow(np.array(reading.rates), reading.start, reading.end, reading.covered)
        self._forecaster.learn(self.memory, window)
        self.memory.length.update(reading, self._length, self._settings.farm.slots_per_server)

    def propose(self, situation: Situation, allowed: SizeRange) -> Proposal:
        settings, memory, reading = self._settings, self.memory, situation.reading
        rates = self._forecaster.forecast(memory)
        if not situation.learnt:
            rates = np.maximum(rates, reading.rates)
        wrong = memory.length.disproves(self._length, settings.control.epoch.total_seconds())
        length = memory.length.mean(self._length) if wrong else self._length
        problem = Problem.of(
            settings,
            Loads(*(rates * length).tolist()),
            Loads(*self._forecaster.errors(memory, rates)),
            situation.price,
            allowed,
            Sizes(*reading.sizes) if reading.sizes else None,
            length / 3600,
        )
        sizes, why = RULES[settings.control.policy](problem)
        if wrong:
            why = f"{memory.length.remark(self._length)}; {why}"
        return Proposal(sizes, steady_plan(problem, sizes, situation.price), problem.errors, why)


def steady_plan(problem: Problem, sizes: Sizes, price: float) -> Plan:
    settings, loads = problem.settings, problem.traffic.loads
    return appraise(settings, sizes, loads, problem.lost(sizes), price, problem.job_hours)
