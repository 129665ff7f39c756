"""`lookahead` for two pools.

The paper's policies size for a steady state, which a farm with long jobs never reaches. This one
starts from the jobs that run now, and picks the sizes that should waste least until the next
decision takes effect. It averages that waste over the forecast's own past errors.
"""

import math
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from poolwright.durations import format_duration
from poolwright.forecast.forecast import Forecast
from poolwright.forecast.seasonal import SeasonalForecaster, SeasonalMemory
from poolwright.model.money import UnitCosts, appraise
from poolwright.model.transient import Start, TimeGrid, Transient
from poolwright.model.types import Array, Loads, Sizes
from poolwright.policies.base import BASIC, PREMIUM, Proposal, Reading, SizeRange
from poolwright.policies.job_count import Capacity, JobCount
from poolwright.policies.job_length import JobLength
from poolwright.policies.two_pools.band import Band
from poolwright.policies.two_pools.layout import premium_pool_pays
from poolwright.policies.two_pools.margins import BacktestTerms, EpochJobs, MarginBacktest
from poolwright.policies.two_pools.sizing import Choice, SizeSearch
from poolwright.policies.two_pools.why import cause, details
from poolwright.settings import Settings

# Steady margins are backtested while demand is bursty: the forecast's errors have over this many
# times the variance of Poisson arrivals. That goes on for some days, so that calm hours count too.
_BURSTY, _BACKTEST_LASTS = 2, 3 * 86400
# The backtest sees only the ends of each epoch, so a job must last at least this many of them.
_EPOCHS_A_JOB = 4


@dataclass
class TwoPoolMemory:
    forecast: SeasonalMemory = field(default_factory=lambda: SeasonalMemory.start(2))
    length: JobLength = field(default_factory=JobLength)
    jobs: JobCount = field(default_factory=lambda: JobCount.start(2))
    margins: MarginBacktest = field(default_factory=MarginBacktest)


@dataclass(frozen=True)
class _Outlook:
    """What one decision starts from."""

    forecast: Forecast
    jobs: JobCount
    job_length: float  # seconds
    loads: Loads
    costs: UnitCosts
    sizes: Sizes
    terms: BacktestTerms
    saving: float  # of a steady margin over the model's; 0 where the model decides


class TwoPoolPolicy:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._forecaster = settings, SeasonalForecaster(settings)
        control, farm = settings.control, settings.farm
        self._epoch, self._boot = control.epoch.total_seconds(), farm.boot_time.total_seconds()
        self._slots = farm.slots_per_server
        self._peakedness = Loads(settings.premium.peakedness, settings.basic.peakedness)
        self.memory = TwoPoolMemory()
        self.fitted_to = (
            f"lookahead with an epoch of {format_duration(control.epoch)} in {control.timezone}"
        )

    def learn(self, reading: Reading) -> None:
        memory = self.memory
        before, length = memory.jobs, memory.length.seconds(self._settings)
        memory.jobs = before.after(reading, length, Capacity.of_two_pools(reading, self._slots))
        memory.length.update(before, memory.jobs, reading, length)
        self._forecaster.learn(
            memory.forecast, reading.start, reading.end, np.array(reading.rates), reading.covered
        )
        can_backtest = self._epoch <= min(self._boot, length / _EPOCHS_A_JOB)
        if not can_backtest:
            return
        if memory.forecast.errors.dispersion(memory.forecast.next).max() > _BURSTY:
            memory.margins.bursty_at = reading.end
        if reading.end - memory.margins.bursty_at < _BACKTEST_LASTS:
            self._backtest_margins(reading)

    def propose(self, reading: Reading, allowed: SizeRange) -> Proposal:
        settings, outlook = self._settings, self._outlook(reading)
        if premium_pool_pays(settings, outlook.costs, outlook.sizes):
            choice = self._choose(outlook, allowed)
        else:
            choice = self._choose_shared(outlook, allowed)
        length, loads = outlook.job_length, outlook.loads
        lost = Loads(*map(min, choice.lost, loads))
        # Fees and power follow the jobs running, which lag the load served.
        span, served = (self._boot + self._epoch) / length, sum(loads) - sum(lost)
        busy = served + (outlook.jobs.running - served) * -math.expm1(-span) / span
        why = cause(outlook.jobs, loads, choice)
        if self.memory.length.disproves(settings):
            why += f"; {self.memory.length.remark(settings)}"
        return Proposal(
            choice.sizes,
            appraise(settings, choice.sizes, loads, lost, reading.price, length / 3600, busy),
            Loads(*self.memory.forecast.ratios.percentile(settings.control.percentile)),
            why,
            outlook.jobs.findings,
            details(outlook.forecast, length, outlook.saving),
        )

    def _backtest_margins(self, reading: Reading) -> None:
        settings, seconds = self._settings, reading.end - reading.start
        outlook = self._outlook(reading)
        premium, servers = outlook.sizes.premium, settings.farm.servers
        shared = premium <= settings.premium.min_servers  # so the basic pool alone follows demand
        if not (shared and reading.rejected and outlook.jobs.counted):
            return
        free = SizeRange(Sizes(premium, 0), Sizes(premium, servers), premium + servers)
        busy, scale = outlook.jobs.busy[BASIC] / self._slots, seconds / self._slots
        arrived = Loads(*(rate * scale for rate in reading.rates))
        window = EpochJobs(reading.start, reading.end, busy, arrived, sum(reading.rejected) * scale)
        self.memory.margins.learn(window, self._choose(outlook, free).edges - busy, outlook.terms)

    def _outlook(self, reading: Reading) -> _Outlook:
        memory = self.memory
        length = memory.length.seconds(self._settings)
        forecast = self._forecaster.forecast(memory.forecast)
        if not reading.whole:
            forecast = forecast.at_least(np.array(reading.rates))
        jobs = memory.jobs.after(reading, length, Capacity.of_two_pools(reading, self._slots))
        if reading.sizes:
            jobs = jobs.by_pool(reading.sizes[PREMIUM] * self._slots)
        loads, sizes = Loads(*(forecast.rates * length).tolist()), Sizes(*reading.sizes or (0, 0))
        costs = UnitCosts.of(self._settings, reading.price, length / 3600)
        terms = BacktestTerms.of(self._settings, costs, length)
        # Only a backtest that is still running may overrule the model.
        is_current = jobs.counted and abs(reading.end - memory.margins.time) < 2 * self._epoch
        saving = memory.margins.saving(terms) if is_current else 0
        return _Outlook(forecast, jobs, length, loads, costs, sizes, terms, saving)

    def _choose_shared(self, outlook: _Outlook, bounds: SizeRange) -> Choice:
        # Where the basic pool takes time to grow, the premium one gives up only idle servers.
        in_use = int(outlook.jobs.busy[PREMIUM] / self._slots) if self._boot else 0
        kept = min(outlook.sizes.premium, in_use)
        choice = self._choose(outlook, bounds.first_between(kept, kept))
        basic_is_capped = choice.sizes.basic == bounds.high[BASIC]
        if basic_is_capped and sum(choice.sizes) < bounds.total:  # the premium pool takes the rest
            return self._choose(outlook, bounds._replace(low=choice.sizes))
        return choice

    def _choose(self, outlook: _Outlook, bounds: SizeRange) -> Choice:
        length, loads, errors = outlook.job_length, outlook.loads, self.memory.forecast.errors
        split = bounds.low[PREMIUM] < bounds.most_first
        jobs = outlook.jobs.by_pool(bounds.most_first * self._slots)
        start = Start(Loads(*jobs.busy), Loads(*jobs.variance))
        ceiling = self._forecaster.ceiling(self.memory.forecast, outlook.forecast)
        model = Transient(
            start,
            errors.scenarios(outlook.forecast, ceiling, length, self._peakedness, split),
            TimeGrid(self._boot / length, self._epoch / length),
            self._peakedness,
        )
        sizing, premium = SizeSearch(model, outlook.costs, self._slots, bounds), bounds.low[PREMIUM]
        if split:
            band = self._band(outlook, loads.premium, start.busy.premium)
            premium = sizing.best_premium(outlook.sizes.premium, band)
        spill = max(loads.premium - premium * self._slots, 0)
        band = self._band(outlook, loads.basic + spill, start.busy.basic)
        adjust = (
            partial(self._with_steady_margin, outlook) if outlook.saving and not split else None
        )
        return sizing.best_basic(premium, outlook.sizes.basic, band, adjust)

    def _with_steady_margin(self, outlook: _Outlook, edges: Array) -> Array:
        busy = outlook.jobs.busy[BASIC] / self._slots
        return busy + self.memory.margins.best(edges - busy, busy, outlook.terms)

    def _band(self, outlook: _Outlook, load: float, busy: float) -> Band:
        per_second = 1 / (outlook.job_length * self._slots)
        break_even = 3600 * self._settings.farm.start_cost / outlook.costs.server
        drift, variance = (load - busy) * per_second, (load + busy) * per_second / self._slots
        return Band.of(drift, variance, self._epoch, break_even)
