"""The forecast behind `lookahead`.

No one method suits all demand, so several simple forecasts, the experts, run side by side. Each is
scored when its period has passed, and their weighted mean is the forecast.
"""

import math
from copy import deepcopy
from dataclasses import dataclass, replace
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.forecast.errors import ErrorWindow
from poolwright.forecast.forecast import FEWEST_ARRIVALS, Forecast
from poolwright.forecast.history import local_seconds
from poolwright.forecast.mixture import Mixture
from poolwright.forecast.outliers import CountedWindow, OutlierFilter
from poolwright.forecast.scenarios import Errors
from poolwright.forecast.seasons import EXPERTS_A_SEASON, LEVELS, SEASONS, Seasons
from poolwright.forecast.silence import Silence, idle_after
from poolwright.forecast.smoothing import Smoothing
from poolwright.model.types import Array
from poolwright.settings import Settings

_PLAIN = 1 + LEVELS  # experts with no season: Holt, and the recent levels
_EXPERTS = _PLAIN + len(SEASONS) * EXPERTS_A_SEASON
# These were chosen on the cases of docs/lookahead.md, which has the waste without them.
_ARRIVALS_A_PERIOD = 10  # fewer say too little to score a forecast on
_DISAGREEMENT = 10  # how much the experts' variance adds to the error's, beside the rate squared
_EARLY_ARRIVALS = 40  # a long period that began in a lull is scored early, once this many have come
_BURST_SECONDS = 3600  # over a shorter period, an error is a burst and not a wrong level
_NIGHT_DAMPING = 0.2  # of the usual rate, added to an error's scale so that nights count for less
# The forecast is at least this share of what was just seen. Where earlier days fell at this hour
# it may fall as they did, down to a tenth of that.
_LEAST_SHARE, _STEEPEST_SEASON = 0.5, 0.1


@dataclass
class PendingForecast:
    """A forecast that will be scored when its period has passed."""

    experts: Array
    made: Forecast
    arrivals: Array  # so far
    covered: float = 0  # seconds with data so far
    left: float = 0  # seconds


@dataclass
class SeasonalMemory:
    smoothing: Smoothing
    seasons: Seasons
    mixture: Mixture
    outliers: OutlierFilter
    silence: Silence
    errors: Errors
    ratios: ErrorWindow
    trial: PendingForecast  # saved state has it under this name
    next: Forecast

    @classmethod
    def start(cls, classes: int) -> "SeasonalMemory":
        return cls(
            Smoothing.start(classes),
            Seasons.start(classes),
            Mixture(*np.zeros((2, _EXPERTS, classes))),
            OutlierFilter.start(classes),
            Silence.start(classes),
            Errors.start(classes),
            ErrorWindow.start(classes),
            PendingForecast(
                np.zeros((_EXPERTS, classes)), Forecast.start(classes), np.zeros(classes)
            ),
            Forecast.start(classes),
        )


class SeasonalForecaster:
    def __init__(self, settings: Settings) -> None:
        self._zone = ZoneInfo(settings.control.timezone)
        self._epoch = settings.control.epoch.total_seconds()
        self._horizon = self._epoch + settings.farm.boot_time.total_seconds()
        self._longest = settings.farm.mean_job_length.total_seconds()
        self._idle_after = idle_after(settings)

    def learn(
        self, memory: SeasonalMemory, start: float, end: float, rates: Array, covered: float
    ) -> None:
        """Times are Unix seconds, and `rates` are each class's arrivals a second."""
        memory.silence.update(rates, covered, self._idle_after)
        for window in memory.outliers.add(CountedWindow(rates, start, end, covered)):
            self._learn(memory, window)

    def forecast(self, memory: SeasonalMemory) -> Forecast:
        """For the period that follows the latest window."""
        if memory.outliers.holding:
            memory = deepcopy(memory)
            self._learn(memory, memory.outliers.latest)
        made = memory.next
        is_idle = memory.silence.seconds.max() > self._idle_after
        most = memory.seasons.after_a_silent_day(made.period) if is_idle else 0
        rates = memory.silence.applied(made.rates, self._idle_after, most)
        return replace(made, rates=rates, shape=made.shape * (rates > 0))

    def ceiling(self, memory: SeasonalMemory, forecast: Forecast) -> Array:
        """The most that the rates may come to with their errors. An idle class has no errors."""
        is_idle = (memory.silence.seconds > self._idle_after) & (forecast.rates == 0)
        return np.where(is_idle, 0, memory.outliers.ceiling(forecast.rates))

    def _learn(self, memory: SeasonalMemory, window: CountedWindow) -> None:
        pending, rates = memory.trial, window.rates
        start, end, covered = window.start, window.end, window.covered
        follows = memory.smoothing.follows(start, end)
        pending.arrivals += rates * covered
        pending.covered += covered
        pending.left -= end - start
        has_many_jobs = pending.arrivals.sum() > _EARLY_ARRIVALS
        due = pending.left < self._epoch / 2 or (has_many_jobs and pending.covered >= self._horizon)
        # The error of a first forecast, made from less data than it is scored on, says nothing.
        had_enough_data = (memory.smoothing.count + 1) * self._epoch >= 2 * pending.covered
        if follows and due and had_enough_data:
            _score(memory)
        memory.smoothing.update(rates, start, end)
        local = local_seconds(end, self._zone)
        memory.seasons.update(local - (end - start), local, rates, covered, memory.next.period)
        period = self._period(memory)
        memory.next, experts = _forecast(memory, local, period, rates)
        if due or not follows:
            memory.trial = PendingForecast(experts, memory.next, np.zeros_like(rates), left=period)

    def _period(self, memory: SeasonalMemory) -> float:
        """The span that is forecast and scored: whole epochs that reach a boot time ahead."""
        rate = float(memory.seasons.levels()[-1].sum())
        enough = min(_ARRIVALS_A_PERIOD / (rate + 1e-12), self._longest)
        epochs = max(self._horizon, enough) / self._epoch
        return self._epoch * math.ceil(epochs - 0.25)  # a short boot does not add a whole epoch


def _forecast(
    memory: SeasonalMemory, now: float, period: float, latest: Array
) -> tuple[Forecast, Array]:
    """The mixed forecast, and each expert's. `now` is in local seconds."""
    levels = memory.seasons.levels()
    classes = levels.shape[1]
    experts = np.empty((_EXPERTS, classes))
    experts[:] = memory.smoothing.forecast()
    experts[1:_PLAIN] = levels
    tilt, share, fall = np.zeros(classes), 0.0, 1.0
    if seasonal := memory.seasons.forecasts(now, period):
        experts[_PLAIN:], profiles = seasonal
    weights = memory.mixture.weights()
    if seasonal:
        by_season = weights[_PLAIN:].reshape(EXPERTS_A_SEASON, -1, classes).sum(axis=0)
        before, during, after = (by_season * profiles).sum(axis=1)
        shares = by_season.sum(axis=0)
        tilt = shares * _slope(during - before, after - during) / (during + 1e-12)
        share = sum(shares.tolist()) / classes
        usual_fall = ((profiles[1] + 1e-9) / (profiles[0] + 1e-9)).min(axis=0)
        fall = np.minimum(np.maximum(usual_fall, _STEEPEST_SEASON), 1)
    rates = (weights * experts).sum(axis=0)
    spread = (weights * (experts - rates) ** 2).sum(axis=0)
    # Over hours, errors grow with the forecast. Over minutes, a burst moves the forecast but says
    # little about the size of the next one, so they grow with the slowest level.
    bursts = math.exp(-((period / _BURST_SECONDS) ** 2))  # their share of the errors
    shape = bursts * levels[-1] ** 2 + (1 - bursts) * rates**2 + (FEWEST_ARRIVALS / period) ** 2
    mixed = Forecast(period, rates, tilt, shape, share)
    # The mixture takes several periods to turn to the experts that follow a step, so a rise
    # beyond the usual errors sets a floor.
    seen = np.minimum(levels[0], latest)
    step = seen - memory.errors.largest(mixed)
    least = fall * np.maximum(_LEAST_SHARE * np.minimum(seen, levels[-1]), step)
    shape = shape + (1 - bursts) * _DISAGREEMENT * spread
    return Forecast(period, rates, tilt, shape, share).at_least(least), experts


def _slope(into: Array, out_of: Array) -> Array:
    """The rise across a period, from the rises on either side. Beside a sheer step it is 0."""
    steepest = 2 * np.minimum(np.abs(into), np.abs(out_of)) * (into * out_of > 0)
    slope: Array = np.minimum(np.maximum((into + out_of) / 2, -steepest), steepest)
    return slope


def _score(memory: SeasonalMemory) -> None:
    pending = memory.trial
    actual, rates = pending.arrivals / pending.covered, pending.made.rates
    # Scaled like a Poisson variance, so that neither nights nor peaks drown the rest.
    usual = memory.seasons.levels()[-1]
    scale = (rates + actual) / 2 + _NIGHT_DAMPING * usual + 1 / pending.covered
    memory.mixture.update(pending.experts, actual, scale / pending.covered)
    memory.errors.add(replace(pending.made, period=pending.covered), actual)
    memory.ratios.add(actual, rates, pending.covered)
