"""Seasonal forecasts: what earlier days did at this hour, scaled by how today has compared."""

from dataclasses import dataclass

import numpy as np

from poolwright.forecast.history import DAY, DAYS, LAGS, History
from poolwright.model.types import Array

SEASONS = ("daily", "day-type", "weekly")
_MEMORIES = np.array([0.5, 4, 16])  # how far back "today has compared" looks, in periods
LEVELS = len(_MEMORIES)
EXPERTS_A_SEASON = 1 + LEVELS

_HOUR = 3600
_MOST_SCALED = 1.5
_AGE = np.exp(-LAGS / 14)
_SLIGHT = 0.02  # the weight of a day of the wrong kind, which counts only for want of better


def _weights(weekday: int) -> Array:
    same_type = np.where(((weekday - LAGS) % 7 >= 5) == (weekday >= 5), 1, _SLIGHT)
    same_day = np.where(LAGS % 7 == 0, 1, _SLIGHT**2 * same_type)
    weights: Array = _AGE * np.array([np.ones(DAYS), same_type, same_day])
    return weights


_WEIGHTS = [_weights(weekday) for weekday in range(7)]


@dataclass
class Seasons:
    history: History
    # Fading sums, one a memory: arrivals and seconds; then, for each earlier day, today's arrivals
    # and that day's over the time that both have data.
    recent: Array
    compared: Array
    end: float = 0

    @classmethod
    def start(cls, classes: int) -> "Seasons":
        recent, compared = np.zeros((LEVELS, classes + 1)), np.zeros((LEVELS, DAYS, 2 * classes))
        return cls(History.start(classes), recent, compared)

    def update(self, start: float, end: float, rates: Array, covered: float, period: float) -> None:
        """Times are local seconds."""
        (then,), (known,) = self.history.earlier_days(np.array([start, end]))
        elapsed, self.end = max(end - self.end, end - start), end
        fading = np.exp(-elapsed / period / _MEMORIES)
        self.recent *= fading[:, None]
        self.recent += np.array([*rates, 1]) * covered
        self.compared *= fading[:, None, None]
        self.compared[..., : len(rates)] += known[:, None] * (rates * covered)
        self.compared[..., len(rates) :] += then * covered
        self.history.add(start, end, rates, covered)

    def levels(self) -> Array:
        """The mean rates over each memory [memory, class], the longest last."""
        levels: Array = self.recent[:, :-1] / np.maximum(self.recent[:, -1:], 1e-9)
        return levels

    def forecasts(self, now: float, period: float) -> tuple[Array, Array] | None:
        """For the period from `now`, if an earlier day is known.

        Gives the rates [expert, class], and each season's rates in the periods before, of and
        after [period, season, class].
        """
        rates, known = self.history.earlier_days(now + period * np.arange(-1, 3))
        if not known[1].any():
            return None
        weights = _WEIGHTS[int(((now + period / 2) // DAY + 3) % 7)] * known[1]
        weights /= weights.sum(axis=1, keepdims=True)
        rates = np.where(known[..., None], rates, rates[1])
        profiles = weights @ rates
        # A quiet night says little about the day, so each ratio starts from some agreement.
        prior = (0.1 * self.recent[:, -1:] * self.levels()[-1] + 1)[:, None]
        sums, classes = weights @ self.compared, rates.shape[-1]
        ratios = (sums[..., :classes] + prior) / (sums[..., classes:] + prior)
        # A morning that comes early is ten times the night, and is no sign of a tenfold day.
        highest = np.maximum(rates[1].max(axis=0), self.levels()[0])
        scaled = np.minimum(profiles[1] * ratios, _MOST_SCALED * highest)
        experts = np.concatenate([profiles[1:2], scaled])
        return experts.reshape(-1, classes), profiles

    def after_a_silent_day(self, period: float) -> Array:
        """The rates to expect if, as on a Monday, jobs came back now in both earlier weeks."""
        edges = self.end + np.array([-DAY, -_HOUR, 0, period])
        rates, known = self.history.earlier_days(edges)
        weeks = (LAGS % 7 == 0) & (known[0] > 0)
        woken = rates[2, weeks] * (rates[0, weeks] * DAY < 0.5)
        return woken[:2].min(axis=0) if weeks.any() else np.zeros(rates.shape[-1])
