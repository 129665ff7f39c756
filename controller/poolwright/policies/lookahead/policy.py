"""Size for the span ahead: from the jobs running now, over the forecast's real errors."""

import math
from dataclasses import dataclass, field

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.forecast import Forecast
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.money import UnitCosts, appraise
from poolwright.model.transient import TimeGrid, Transient
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Proposal, Reading, Situation, SizeRange
from poolwright.policies.bounds import Bounds
from poolwright.policies.job_length import JobLength
from poolwright.policies.lookahead.band import Band
from poolwright.policies.lookahead.layout import premium_pool_pays
from poolwright.policies.lookahead.occupancy import Occupancy
from poolwright.policies.lookahead.sizing import Choice, SizeSearch
from poolwright.policies.lookahead.why import explain
from poolwright.settings import Settings


@dataclass
class LookaheadMemory:
    forecast: SeasonalMemory = field(default_factory=lambda: SeasonalMemory.start(2))
    length: JobLength = field(default_factory=JobLength)
    occupancy: Occupancy = field(default_factory=Occupancy)


@dataclass(frozen=True)
class _Outlook:
    """What one decision starts from."""

    forecast: Forecast
    occupancy: Occupancy
    job_length: float  # seconds
    loads: Loads
    costs: UnitCosts
    sizes: Sizes


class LookaheadPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SeasonalForecaster(settings)
        control, farm = settings.control, settings.farm
        self._epoch, self._boot = control.epoch.total_seconds(), farm.boot_time.total_seconds()
        self._length, self._slots = farm.mean_job_length.total_seconds(), farm.slots_per_server
        self._peakedness = Loads(settings.premium.peakedness, settings.basic.peakedness)
        self.memory = LookaheadMemory()
        self.fitted_to = (
            f"lookahead with an epoch of {format_duration(control.epoch)} in {control.timezone}"
        )

    def learn(self, reading: Reading) -> None:
        memory = self.memory
        length = memory.length.mean(self._length)
        memory.occupancy = memory.occupancy.after(reading, length, self._slots)
        memory.length.update(reading, self._length, self._slots)
        self._forecaster.learn(
            memory.forecast, reading.start, reading.end, np.array(reading.rates), reading.covered
        )

    def propose(self, situation: Situation, allowed: SizeRange) -> Proposal:
        settings, outlook, bounds = self._settings, self._outlook(situation), Bounds.of(allowed)
        if premium_pool_pays(settings, outlook.costs, outlook.sizes):
            choice = self._choose(outlook, bounds)
        else:
            choice = self._choose_shared(outlook, bounds)
        length, loads = outlook.job_length, outlook.loads
        lost = Loads(*map(min, choice.lost, loads))
        # Fees and power follow the jobs running, which lag the load served.
        span, served = (self._boot + self._epoch) / length, sum(loads) - sum(lost)
        busy = served + (outlook.occupancy.total - served) * -math.expm1(-span) / span
        why = explain(outlook.occupancy, outlook.forecast, choice, length)
        if self.memory.length.disproves(self._length, self._epoch):
            why += f", {self.memory.length.remark(self._length)}"
        return Proposal(
            choice.sizes,
            appraise(settings, choice.sizes, loads, lost, situation.price, length / 3600, busy),
            Loads(*self.memory.forecast.ratios.percentile(settings.control.percentile)),
            why,
        )

    def _outlook(self, situation: Situation) -> _Outlook:
        memory, reading = self.memory, situation.reading
        length = memory.length.mean(self._length)
        forecast = self._forecaster.forecast(memory.forecast)
        if not situation.learnt:
            forecast = forecast.at_least(np.array(reading.rates))
        return _Outlook(
            forecast,
            memory.occupancy.after(reading, length, self._slots),
            length,
            Loads(*(forecast.rates * length).tolist()),
            UnitCosts.of(self._settings, situation.price, length / 3600),
            Sizes(*reading.sizes or (0, 0)),
        )

    def _choose_shared(self, outlook: _Outlook, bounds: Bounds) -> Choice:
        # Where the basic pool takes time to grow, the premium one gives up only idle servers.
        in_use = int(outlook.occupancy.premium / self._slots) if self._boot else 0
        kept = min(outlook.sizes.premium, in_use)
        choice = self._choose(outlook, bounds.premium_between(kept, kept))
        if choice.sizes.basic == bounds.high.basic < bounds.total - choice.sizes.premium:
            full = Sizes(choice.sizes.premium, bounds.high.basic)  # so the rest must be premium
            return self._choose(outlook, bounds._replace(low=full))
        return choice

    def _choose(self, outlook: _Outlook, bounds: Bounds) -> Choice:
        length, loads, errors = outlook.job_length, outlook.loads, self.memory.forecast.errors
        split = bounds.low.premium < bounds.most_premium
        start = outlook.occupancy.start(bounds.most_premium * self._slots)
        ceiling = self.memory.forecast.outliers.ceiling(outlook.forecast.rates)
        model = Transient(
            start,
            errors.scenarios(outlook.forecast, ceiling, length, self._peakedness, split),
            TimeGrid(self._boot / length, self._epoch / length),
            self._peakedness,
        )
        sizing, premium = SizeSearch(model, outlook.costs, self._slots, bounds), bounds.low.premium
        if split:
            band = self._band(outlook, loads.premium, start.busy.premium)
            premium = sizing.best_premium(outlook.sizes.premium, band)
        spill = max(loads.premium - premium * self._slots, 0)
        band = self._band(outlook, loads.basic + spill, start.busy.basic)
        return sizing.best_basic(premium, outlook.sizes.basic, band)

    def _band(self, outlook: _Outlook, load: float, busy: float) -> Band:
        per_second = 1 / (outlook.job_length * self._slots)
        break_even = 3600 * self._settings.farm.start_cost / outlook.costs.server
        drift, variance = (load - busy) * per_second, (load + busy) * per_second / self._slots
        return Band.of(drift, variance, self._epoch, break_even)
