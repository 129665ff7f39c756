"""How many slots the pool will need a boot from now, as the chance of each number.

Reused servers need a slot for each job then present: the jobs that remain, and new ones. Single-use
servers need a spare for each job that comes while a replacement boots. A queueing model gives a
first answer. A regression corrects it with signs of bursts and batches, and learns from each
forecast once its outcome is known.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from poolwright.forecast.tail import LEVELS, Frequencies, TailRegression, UncertainCount, log_odds
from poolwright.model.counts import binomial_points, negative_binomial_tail
from poolwright.model.types import Array
from poolwright.policies.job_count import JobCount, still_running
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.open_forecasts import OpenForecasts
from poolwright.policies.one_pool.recent import RATE_MEMORIES, burst_features, rate_features

# The levels that are forecast, in deviations from the model's mean: from -3 to 100, in steps of
# about a fifth near the mean and an eighth of the distance further out.
_DEVIATIONS = 1.5 * np.sinh(np.arange(-11, 40) / 8)
# The next four were chosen on the CI and GPU logs. Doubling them all moves the waste by about 1%.
_LEAST_RELATIVE_VARIANCE = 0.002  # spreads the levels over a rate's error where counts are large
_LEAST_NEW_JOBS = 0.001  # that the model expects, since a rate of 0 is never certain
_PEAK_MEMORY = 900  # seconds, in which the recent peak fades towards the jobs present
_LEAST_CHANCE = 0.002  # about the least that bounded features can express
# Learnt chances are trusted up to this many times the highest need so far. That leaves room for a
# batch to grow, and keeps one surprise in a young pool from filling the farm.
_BEYOND_EVIDENCE = 1.5
# The saved weights are in the order of the features, so a new feature goes at the end.
_FEATURES, _FEATURES_OF_REUSE = 18, 4


class PoolOutlook(NamedTuple):
    """What a forecast of the need starts from."""

    jobs: JobCount  # the offered jobs, all of them running
    length: float  # seconds
    rate: float  # arrivals a second
    rate_variance: float
    counts: Array  # the arrivals of each recent epoch, the newest first
    activity: Array  # as Activity.log_ratios gives it


@dataclass(frozen=True)
class Need:
    base: float  # slots that are needed for certain: those of present jobs that should remain
    levels: Array  # slots above the base, in rising order; small ones repeat
    features: Array  # [feature, level]
    chances: Array  # that the need reaches each level


class _Model(NamedTuple):
    """The queueing model: a binomial count of jobs remains, and a negative binomial one arrives."""

    base: float
    levels: Array
    deviation: float  # of the need
    # The first index of these is a likely number of the jobs that remain.
    weights: Array  # the chance of that number
    new_jobs: Array  # those that it then takes to reach each level
    new_job_chances: Array  # that so many arrive


@dataclass
class NeedMemory:
    regression: TailRegression
    frequencies: Frequencies  # of the need above its base
    open: OpenForecasts
    rates: Array  # moving averages of arrivals a second
    peak: float = 0  # of the jobs present or just refused; it fades
    seconds: float = 0  # that have been learnt
    new_jobs: Frequencies = field(default_factory=Frequencies)  # of the need's new jobs alone

    @classmethod
    def start(cls) -> "NeedMemory":
        return cls(
            TailRegression.start(_FEATURES),
            Frequencies(),
            OpenForecasts.start(_FEATURES, len(_DEVIATIONS)),
            np.zeros(len(RATE_MEMORIES)),
        )


class NeedForecaster:
    def __init__(self, horizon: Horizon, single_use: bool, deciding_odds: float) -> None:
        """`deciding_odds` are those against needing the last slot that pays."""
        self._horizon, self._single_use, self._deciding_odds = horizon, single_use, deciding_odds

    def learn(
        self,
        memory: NeedMemory,
        jobs: JobCount,
        counts: Array,
        seconds: float,
        length: float,
        batch_jobs: float,
    ) -> None:
        """Learn from a window of `seconds`. `counts` are each epoch's arrivals, the newest first.

        `batch_jobs` are those of the present jobs that a recurring batch brought.
        """
        horizon, forecasts = self._horizon, memory.open
        needed = new_jobs = _arrivals_within(self._exposure(length) / horizon.epoch, counts)
        if not self._single_use:
            needed = UncertainCount(jobs.present, jobs.variance[0])
            # A refused job is in no gauge, though it needed a slot.
            forecasts.refused *= math.exp(-seconds / length)
            forecasts.refused += jobs.refused * still_running(seconds, length)
            memory.new_jobs.fade(seconds)
            memory.new_jobs.add(new_jobs.reaches(LEVELS), 1)
        memory.frequencies.fade(seconds)
        forecasts.observe(jobs.time, needed, horizon, memory.frequencies)
        for features, reached in forecasts.close_finished(jobs.time, horizon):
            memory.regression.learn(features, reached, self._deciding_odds)

        memory.seconds += seconds
        step = np.maximum(-np.expm1(-seconds / RATE_MEMORIES), seconds / memory.seconds)
        memory.rates += (jobs.arrived / seconds - memory.rates) * step
        present = max(jobs.present - batch_jobs, 0)
        fall = (memory.peak - present) * -math.expm1(-seconds / _PEAK_MEMORY)
        memory.peak = max(present + jobs.refused, memory.peak - fall)

    def forecast(self, memory: NeedMemory, outlook: PoolOutlook) -> Need:
        epoch, exposure = self._horizon.epoch, self._exposure(outlook.length)
        # What came in each of the last two epochs may well go on, unless it is a single job.
        sustained_rate = max(float(outlook.counts[:2].min()) - 1, 0) / epoch
        model = self._model(outlook, max(outlook.rate, sustained_rate / 2), exposure)
        levels, modelled = model.levels, model.weights @ model.new_job_chances
        features = self._features(memory, outlook, model, modelled, exposure)

        chances = np.minimum.accumulate(memory.regression.chances(features))
        # The features are bounded, so even the last level keeps a trace of a chance.
        chances -= min(chances[-1], _LEAST_CHANCE)
        # Far beyond anything that has happened the regression has no evidence, and the model rules.
        just_seen = outlook.counts[0] / epoch * exposure + model.deviation
        beyond = levels > _BEYOND_EVIDENCE * max(memory.frequencies.highest(), just_seen)
        chances[beyond] = np.minimum(chances, modelled)[beyond]
        # A pool that has only seen batches would take many epochs to believe a real step. So a
        # sustained rate has at least an even chance of going on.
        chances = np.maximum(chances, np.where(levels < sustained_rate * exposure, 0.5, 0))
        return Need(model.base, levels, features, chances)

    def _exposure(self, length: float) -> float:
        """The seconds of arrivals that make up the new jobs of the need."""
        if self._single_use:
            return self._horizon.boot
        return self._horizon.middle * still_running(self._horizon.middle, length)

    def _model(self, outlook: PoolOutlook, rate: float, exposure: float) -> _Model:
        jobs = outlook.jobs
        stay = 0 if self._single_use else math.exp(-self._horizon.middle / outlook.length)
        remaining = jobs.present * stay
        remaining_variance = (jobs.present * (1 - stay) + jobs.variance[0] * stay) * stay
        # The base stays under the jobs present, so that the first level never means a new job.
        base = max(min(round(remaining), round(jobs.present) - 1), 0)
        mean = rate * exposure + _LEAST_NEW_JOBS
        variance = mean * (1 + _LEAST_RELATIVE_VARIANCE * mean) + remaining_variance
        deviation = math.sqrt(max(variance, 1))
        levels = np.maximum(np.rint(mean + deviation * _DEVIATIONS), 1)
        survivors, weights = binomial_points(remaining, remaining_variance)
        new_jobs = levels + (base - survivors)[:, None]
        chances = negative_binomial_tail(new_jobs, mean, mean + outlook.rate_variance * exposure**2)
        return _Model(base, levels, deviation, weights, new_jobs, chances)

    def _features(
        self,
        memory: NeedMemory,
        outlook: PoolOutlook,
        model: _Model,
        modelled: Array,
        exposure: float,
    ) -> Array:
        levels, epoch = model.levels, self._horizon.epoch
        of_rates = rate_features(memory.rates, levels, exposure)
        of_reuse = np.zeros((_FEATURES_OF_REUSE, len(levels)))
        if self._single_use:
            of_rates[2:] = 0  # the slow averages help only by telling the age of running jobs
        else:
            # Demand tends to return to its recent peak, and to stay where it is.
            of_reuse[0] = np.arcsinh((memory.peak - model.base - levels) / model.deviation)
            of_reuse[1] = round(outlook.jobs.present) - model.base >= levels
            # The need's own frequencies count the jobs that remain too, so they overrate the need
            # of a pool that is empty now.
            learnt = memory.new_jobs.chances(model.new_jobs, model.new_job_chances)
            of_reuse[2:] = log_odds(model.weights @ np.array(learnt))
        return np.concatenate(
            [
                log_odds(np.array([modelled, *memory.frequencies.chances(levels, modelled)])),
                np.append(1, outlook.activity)[:, None].repeat(len(levels), axis=1),
                of_rates,
                burst_features(outlook.counts, memory.rates[-1], epoch, levels, exposure),
                of_reuse,
            ]
        )


def _arrivals_within(epochs: float, counts: Array) -> UncertainCount:
    """The arrivals of the last `epochs`, which need not be whole."""
    whole, part = divmod(min(epochs, len(counts) - 1), 1)
    *newer, oldest = counts[: int(whole) + 1].tolist()
    return UncertainCount(sum(newer) + part * oldest, part * (1 - part) * oldest)
