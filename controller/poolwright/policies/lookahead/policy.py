"""Size for the span ahead: from the jobs running now, over the forecast's real errors."""

from dataclasses import dataclass, field

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.money import Stakes, appraise
from poolwright.model.transient import Timeline, Transient
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Bounds, Proposal, Reading, Situation
from poolwright.policies.lookahead.band import Band
from poolwright.policies.lookahead.job_length import JobLength
from poolwright.policies.lookahead.occupancy import Occupancy
from poolwright.policies.lookahead.sizing import Choice, Sizing
from poolwright.policies.lookahead.why import explain
from poolwright.settings import Settings

X = dict(split=None, told=None)
# How many times a basic job's margin a premium job's must be to open a premium pool, and to keep it.
_OPEN, _KEEP = 2, 1.7


@dataclass
class Memory:
    forecast: SeasonalMemory = field(default_factory=SeasonalMemory)
    length: JobLength = field(default_factory=JobLength)
    occupancy: Occupancy = field(default_factory=Occupancy)


class LookaheadPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SeasonalForecaster(settings)
        control, farm = settings.control, settings.farm
        self._epoch, self._boot = control.epoch.total_seconds(), farm.boot_time.total_seconds()
        self._length, self._slots = farm.mean_job_length.total_seconds(), farm.slots_per_server
        self._peakedness = Loads(settings.premium.peakedness, settings.basic.peakedness)
        self.memory = Memory()
        self.fitted_to = (
            f"lookahead with an epoch of {format_duration(control.epoch)} in {control.timezone}"
        )

    def learn(self, reading: Reading, price: float) -> None:
        memory = self.memory
        before, length = memory.occupancy, memory.length.mean(self._length)
        memory.occupancy = before.after(reading, length, self._slots)
        memory.length.update(before, memory.occupancy, reading, self._slots)
        self._forecaster.learn(
            memory.forecast, reading.start, reading.end, np.array(reading.rates), reading.covered
        )

    def propose(self, situation: Situation, bounds: Bounds) -> Proposal:
        settings, reading, memory = self._settings, situation.reading, self.memory
        length = memory.length.mean(self._length)
        occupancy = memory.occupancy.after(reading, length, self._slots)
        forecast = memory.forecast.next
        if not situation.learnt:
            forecast = forecast.at_least(np.array(reading.rates))
        loads = Loads(*(forecast.rates * length).tolist())
        stakes = Stakes.of(settings, situation.price, length / 3600)
        current = reading.sizes or Sizes(0, 0)

        def choose(split: bool) -> Choice:
            scenarios = memory.forecast.errors.scenarios(forecast, length, self._peakedness, split)
            start = occupancy.start((bounds.most_premium if split else bounds.low.premium) * self._slots)
            bands = self._bands(stakes, loads, start.busy, length)
            span = Timeline(self._boot / length, self._epoch / length)
            model = Transient(start, scenarios, span, self._peakedness)
            sizing = Sizing(model, stakes, self._slots, bounds)
            premium = sizing.best_premium(current.premium, bands[0]) if split else bounds.low.premium
            return sizing.best_basic(premium, current.basic, bands[1])

        split = _premium_pool_pays(stakes, is_open=current.premium > settings.premium.min_servers)
        if X["split"] is not None:
            split = X["split"]
        choice = choose(split)
        if not split and choice.sizes.basic == bounds.high.basic < bounds.total - bounds.low.premium:
            choice = choose(split=True)  # the basic pool alone is too small
        lost = Loads(*map(min, choice.lost, loads))
        plan = appraise(settings, choice.sizes, loads, lost, situation.price, length / 3600)
        why = explain(occupancy, forecast, choice, length, self._length)
        return Proposal(plan, memory.forecast.ratios.percentile(settings.control.percentile), why)

    def _bands(self, stakes: Stakes, loads: Loads, busy: Loads, length: float) -> list[Band]:
        break_even = self._settings.farm.start_cost / stakes.server * 3600
        own = min(loads.premium, busy.premium)
        return [
            Band.around(load, running, length, self._slots, self._epoch, break_even)
            for load, running in ((loads.premium, busy.premium), (sum(loads) - own, busy.basic))
        ]


def _premium_pool_pays(stakes: Stakes, is_open: bool) -> bool:
    premium, basic = stakes.premium - stakes.server, stakes.basic - stakes.server
    return premium > max(basic, 0) * (_KEEP if is_open else _OPEN)
