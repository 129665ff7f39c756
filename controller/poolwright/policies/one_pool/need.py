"""How many slots the pool will need a boot from now, as the chance of each number.

Reused servers need a slot for each job then present. Single-use ones need a spare for each job
that comes while a replacement boots. A queueing model gives a first answer. A regression corrects
it with signs of bursts and batches, and learns from each forecast once its outcome is known.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from poolwright.forecast.tail import LEVELS, Frequencies, TailRegression, log_odds
from poolwright.model.counts import binomial_points, negative_binomial_tail
from poolwright.model.types import Array
from poolwright.policies.job_count import JobCount, still_running
from poolwright.policies.one_pool.horizon import Horizon

# The levels that are forecast, in deviations from the model's mean: from -3 to 100, in steps of
# about a fifth near the mean and an eighth of the distance further out.
_DEVIATIONS = 1.5 * np.sinh(np.arange(-11, 40) / 8)
_LEAST_RELATIVE_VARIANCE = 0.002  # spreads the levels over a rate's error where counts are large
# In seconds. They only have to span the time scales, since the regression weighs them.
_RATE_MEMORIES, _PEAK_MEMORY = np.array([42, 180, 900, 5400]), 900
_LEAST_CHANCE = 0.002  # about the least that bounded features can express
_BEYOND_EVIDENCE = 1.5  # times the highest need so far, up to which learnt chances are trusted
_FEATURES = 16
_OPEN_FORECASTS = 4  # one a minute for a boot of three minutes; longer boots are sampled less often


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


@dataclass
class _OpenForecasts:
    """Forecasts that wait for their outcomes. The first index is the forecast."""

    times: Array  # 0 for an empty place
    bases: Array
    levels: Array
    features: Array
    refused: Array  # jobs refused since, that would still be running
    reached: Array  # the weighted sum of outcomes at each level
    weights: Array


@dataclass
class NeedMemory:
    regression: TailRegression
    frequencies: Frequencies
    open: _OpenForecasts
    rates: Array  # moving averages of arrivals a second
    peak: float = 0  # of the jobs present or just refused; it fades
    seconds: float = 0  # that have been learnt

    @classmethod
    def start(cls) -> "NeedMemory":
        count, levels = _OPEN_FORECASTS, len(_DEVIATIONS)
        times, bases, refused, weights = np.zeros((4, count))
        grid, reached = np.zeros((2, count, levels))
        features = np.zeros((count, _FEATURES, levels))
        return cls(
            TailRegression.start(_FEATURES),
            Frequencies(),
            _OpenForecasts(times, bases, grid, features, refused, reached, weights),
            np.zeros(len(_RATE_MEMORIES)),
        )


class NeedForecaster:
    def __init__(self, horizon: Horizon, single_use: bool) -> None:
        self._horizon, self._single_use = horizon, single_use

    def learn(
        self,
        memory: NeedMemory,
        jobs: JobCount,
        counts: Array,
        seconds: float,
        length: float,
        batch_jobs: float,
    ) -> None:
        """From a window of `seconds`. `counts` are the arrivals of each epoch, the newest first.

        `batch_jobs` are those of the present jobs that a recurring batch brought.
        """
        self._score(memory, jobs, counts, seconds, length)
        memory.seconds += seconds
        step = np.maximum(-np.expm1(-seconds / _RATE_MEMORIES), seconds / memory.seconds)
        memory.rates += (jobs.arrived / seconds - memory.rates) * step
        present = max(jobs.present - batch_jobs, 0)
        fall = (memory.peak - present) * -math.expm1(-seconds / _PEAK_MEMORY)
        memory.peak = max(present + jobs.refused, memory.peak - fall)

    def drop_open_forecasts(self, memory: NeedMemory) -> None:
        """Their outcomes would hold jobs that they were not meant to foresee."""
        memory.open.times[:] = 0

    def wants_forecast(self, memory: NeedMemory, now: float) -> bool:
        """Whether it is time to keep another forecast to learn from."""
        times, horizon = memory.open.times.tolist(), self._horizon
        return not min(times) and now - max(times) > horizon.end / len(times) - horizon.epoch / 2

    def keep(self, memory: NeedMemory, need: Need, now: float) -> None:
        kept, place = memory.open, memory.open.times.argmin()
        kept.times[place], kept.bases[place], kept.levels[place] = now, need.base, need.levels
        # A level that repeats teaches once. Rounding keeps the saved state small.
        kept.features[place] = need.features.round(3)
        kept.features[place, :, 1:] *= need.levels[1:] > need.levels[:-1]
        kept.refused[place] = kept.reached[place] = kept.weights[place] = 0

    def forecast(self, memory: NeedMemory, outlook: PoolOutlook) -> Need:
        ahead, epoch = self._horizon.middle, self._horizon.epoch
        # What came in each of the last two epochs may well go on, unless it is a single job.
        sustained = max(float(outlook.counts[:2].min()) - 1, 0) / epoch
        if self._single_use:
            exposure, remaining, spread = self._horizon.boot, 0.0, 0.0
        else:
            exposure = ahead * still_running(ahead, outlook.length)
            remaining, spread = _remaining(outlook.jobs, outlook.length, ahead)
        # The base stays under the jobs present, so that the first level never means a new job.
        base = max(min(round(remaining), round(outlook.jobs.present) - 1), 0)
        mean = max(outlook.rate, sustained / 2) * exposure + 0.001
        scale = math.sqrt(max(mean * (1 + _LEAST_RELATIVE_VARIANCE * mean) + spread, 1))
        levels = np.maximum(np.rint(mean + scale * _DEVIATIONS), 1)
        survivors, weights = binomial_points(remaining, spread)
        variance = mean + outlook.rate_variance * exposure**2
        modelled = weights @ negative_binomial_tail(
            levels + (base - survivors)[:, None], mean, variance
        )

        rows = [
            log_odds(np.array([modelled, *memory.frequencies.chances(levels, modelled)])),
            np.append(1, outlook.activity)[:, None].repeat(len(levels), axis=1),
            self._rate_features(memory.rates, outlook.counts, levels, exposure),
            np.zeros((2, len(levels))),
        ]
        if not self._single_use:
            # Demand tends to return to where it lately was.
            rows[-1][0] = np.arcsinh((memory.peak - base - levels) / scale)
            rows[-1][1] = round(outlook.jobs.present) - base >= levels
        features = np.concatenate(rows)
        chances = np.minimum.accumulate(memory.regression.chances(features))
        # The features are bounded, so even the last level keeps a trace of a chance.
        chances -= min(chances[-1], _LEAST_CHANCE)
        # Far beyond anything that has happened the regression has no evidence, and the model rules.
        seen = max(memory.frequencies.highest(), outlook.counts[0] / epoch * exposure + scale)
        beyond = levels > _BEYOND_EVIDENCE * seen
        chances[beyond] = np.minimum(chances, modelled)[beyond]
        # A pool that has only seen batches would take many epochs to believe a real step.
        return Need(
            base, levels, features, np.maximum(chances, (levels < sustained * exposure) / 2)
        )

    def _rate_features(self, rates: Array, counts: Array, levels: Array, exposure: float) -> Array:
        """Whether each recent rate would reach each level if it went on, and signs of a burst."""
        epoch, (newest, previous) = self._horizon.epoch, np.abs(counts[:2]).tolist()
        means = (np.append(rates, newest / epoch) * exposure + 0.05)[:, None]
        # A log-logistic tail, since a burst may well double.
        *averages, latest = log_odds(1 / (1 + ((levels - 0.5) / means) ** 2), least=0.02)
        ones = np.ones(len(levels))
        if self._single_use:  # the slow averages help only by telling the age of running jobs
            averages[2:] = 0 * ones, 0 * ones
        # The last epoch matters only in a burst: near 1 if it is far above the usual, else near 0.
        usual = abs(rates[-1]) * epoch
        burst = max(newest - usual, 0) / (newest + 3 * math.sqrt(usual) + 3)
        growth = math.log((newest + 1) / (previous + 1))
        return np.array([*averages, burst * latest, burst * ones, burst * growth * ones])

    def _score(
        self, memory: NeedMemory, jobs: JobCount, counts: Array, seconds: float, length: float
    ) -> None:
        kept, horizon = memory.open, self._horizon
        if self._single_use:
            needed, variance = _arrivals_within(horizon.boot / horizon.epoch, counts)
        else:
            # A refused job is in no gauge, though it needed a slot.
            needed, variance = jobs.present, jobs.variance[0]
            kept.refused *= math.exp(-seconds / length)
            kept.refused += jobs.refused * still_running(seconds, length)
        deviation = math.sqrt(variance + 1e-9)
        memory.frequencies.fade(seconds)
        for place, time in enumerate(kept.times.tolist()):
            age = jobs.time - time
            if time and (weight := horizon.weight(age)):
                above = needed + kept.refused[place] - kept.bases[place] + 0.5
                kept.reached[place] += weight * ndtr((above - kept.levels[place]) / deviation)
                kept.weights[place] += weight
                memory.frequencies.add(ndtr((above - LEVELS) / deviation), weight)
            if time and not 0 < age < horizon.end - horizon.epoch / 2:
                kept.times[place] = 0
                if total := kept.weights[place]:
                    memory.regression.learn(kept.features[place], kept.reached[place] / total)


def _arrivals_within(epochs: float, counts: Array) -> tuple[float, float]:
    """The mean and variance of the arrivals in the last `epochs`, which need not be whole."""
    whole, part = divmod(min(epochs, len(counts) - 1), 1)
    *newer, oldest = counts[: int(whole) + 1].tolist()
    return sum(newer) + part * oldest, part * (1 - part) * oldest


def _remaining(jobs: JobCount, length: float, ahead: float) -> tuple[float, float]:
    """The mean and variance of the present jobs that are still there after `ahead` seconds."""
    stay = math.exp(-ahead / length)
    return jobs.present * stay, (jobs.present * (1 - stay) + jobs.variance[0] * stay) * stay
