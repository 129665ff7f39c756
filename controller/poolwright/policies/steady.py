"""A policy that sizes for the steady state of one smoothed forecast, as the paper does."""

from dataclasses import dataclass

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.errors import ErrorWindow
from poolwright.forecast.smoothing import Smoothing
from poolwright.model.money import Plan, appraise, job_hours
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Proposal, Reading, Situation, SizeRange
from poolwright.policies.bounds import Bounds
from poolwright.policies.problem import Problem
from poolwright.policies.rules import RULES
from poolwright.settings import Settings


@dataclass
class Memory:
    smoothing: Smoothing
    errors: ErrorWindow


class SteadyPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        control = settings.control
        smoothing = Smoothing.start(2, control.level_smoothing, control.trend_smoothing)
        self.memory = Memory(smoothing, ErrorWindow.start(2))
        constants = [control.level_smoothing, control.trend_smoothing]
        self.fitted_to = (
            f"an epoch of {format_duration(control.epoch)} with smoothing constants "
            + " and ".join("fitted" if value is None else f"{value:g}" for value in constants)
        )

    def learn(self, reading: Reading) -> None:
        smoothing, rates = self.memory.smoothing, np.array(reading.rates)
        if smoothing.follows(reading.start, reading.end):
            self.memory.errors.add(rates, smoothing.forecast(), reading.covered)
        smoothing.update(rates, reading.start, reading.end)

    def propose(self, situation: Situation, allowed: SizeRange) -> Proposal:
        settings, reading = self._settings, situation.reading
        rates = self.memory.smoothing.forecast()
        if not situation.learnt:
            rates = np.maximum(rates, reading.rates)
        loads = Loads(*(rates * settings.farm.mean_job_length.total_seconds()).tolist())
        errors = Loads(*self.memory.errors.percentile(settings.control.percentile))
        current = Sizes(*reading.sizes) if reading.sizes else None
        problem = Problem.of(settings, loads, errors, situation.price, Bounds.of(allowed), current)
        sizes, why = RULES[settings.control.policy](problem)
        return Proposal(sizes, steady_plan(problem, sizes, situation.price), errors, why)


def steady_plan(problem: Problem, sizes: Sizes, price: float) -> Plan:
    settings, loads = problem.settings, problem.traffic.loads
    return appraise(settings, sizes, loads, problem.lost(sizes), price, job_hours(settings))
