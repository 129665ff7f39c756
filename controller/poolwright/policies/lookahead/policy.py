"""Size for the span ahead: from the jobs running now, over the forecast's real errors."""

import math
from dataclasses import dataclass, field

import numpy as np

from poolwright.forecast.seasonal import Forecast, SeasonalForecaster, SeasonalMemory
from poolwright.model.money import Stakes, appraise
from poolwright.model.transient import Timeline, Start, Transient
from poolwright.model.types import Array, Loads, Sizes
from poolwright.policies.base import Bounds, Proposal, Reading, Situation
from poolwright.policies.lookahead.band import Wander, band_width
from poolwright.policies.lookahead.job_length import JobLength
from poolwright.policies.lookahead.sizing import Choice, Sizing
from poolwright.settings import Settings

X = dict(split=False, learn=1, width=1.0, told=None, drift=1.0)


@dataclass
class Memory:
    forecast: SeasonalMemory = field(default_factory=SeasonalMemory)
    length: JobLength = field(default_factory=JobLength)
    busy: Array = field(default_factory=lambda: np.zeros(2))
    counted: bool = False
    end: float = 0


class LookaheadPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SeasonalForecaster(settings)
        self.memory, self.fitted_to = Memory(), "lookahead"
        self._epoch = settings.control.epoch.total_seconds()

    def learn(self, reading: Reading, price: float) -> None:
        memory = self.memory
        if X["learn"] and memory.counted and reading.busy and reading.rejected:
            seconds = reading.end - reading.start
            admitted = (sum(reading.rates) - sum(reading.rejected)) * seconds
            memory.length.update(memory.busy.sum(), sum(reading.busy), admitted, seconds)
        memory.busy[:], memory.counted = reading.busy, True
        self._forecaster.learn(
            memory.forecast, reading.start, reading.end, np.array(reading.rates), reading.covered
        )

    def propose(self, situation: Situation, bounds: Bounds) -> Proposal:
        settings, reading, memory = self._settings, situation.reading, self.memory
        farm = settings.farm
        h = memory.length.mean(farm.mean_job_length.total_seconds())
        forecast = self._forecaster.forecast(memory.forecast, reading.end)
        split = X["split"]
        errors = memory.forecast.errors
        scenarios = errors.scenarios(
            forecast.rates, errors.deviation(forecast.noise, forecast.shape), forecast.period, split
        ).times(h)
        span = Timeline(farm.boot_time.total_seconds() / h, self._epoch / h)
        slope = forecast.tilt * h / forecast.period
        if X["told"]:
            scenarios, slope = X["told"](reading.end, h)
        model = Transient(Start(reading.busy), scenarios, slope, span, Loads(1, 1))
        stakes = Stakes.of(settings, situation.price, h / 3600)
        if not split:
            bounds = bounds.premium_between(0, 0)
        sizing = Sizing(model, stakes, farm.slots_per_server, bounds)
        current = reading.sizes
        loads = Loads(*(scenarios.rates @ scenarios.weights).tolist())
        break_even = min(farm.start_cost / stakes.server * 3600, 86400)

        def band(load, busy):
            wander = Wander(X["drift"] * (load - busy) / h, (load + busy) / h, self._epoch)
            return wander, X["width"] * band_width(wander, break_even) if break_even else 0

        premium = sizing.best_premium()
        if split and break_even:
            width = band(loads.premium, reading.busy.premium)[1]
            premium = bounds.nearest(round(min(max(current.premium, premium - width / 2), premium + width / 2)), 0).premium
        offered = sum(loads) - (min(loads.premium, premium) if split else 0)
        choice = sizing.best_basic(premium, current.basic, *band(sum(loads) if not split else loads.basic, reading.busy.basic))
        plan = appraise(settings, choice.sizes, loads, choice.lost, situation.price, h / 3600)
        return Proposal(plan, memory.forecast.ratios.percentile(95), "")
