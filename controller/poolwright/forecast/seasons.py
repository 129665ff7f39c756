"""Seasonal forecasts: the mean rate of earlier days at this hour.

Each is also offered scaled, by the ratio of recent arrivals to those of the same hours on those
days. If the last hours were a fifth busier than usual, the next may well be too.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.forecast.history import DAY, DAYS, LAGS, History, weekday
from poolwright.model.types import Array

SEASONS = ("daily", "day-type", "weekly")
# What "recent" means: time constants of exponential moving averages, in forecast periods. The
# longest must average out bursts: a quarter of it wastes 4% to 12% more on bursty demand.
_MEMORIES = np.array([0.5, 4, 64])
LEVELS = len(_MEMORIES)
EXPERTS_A_SEASON = 1 + LEVELS

_HOUR = 3600
# A morning that comes early is ten times the night, and is no sign of a tenfold day. So a scaled
# forecast stops at this multiple of the highest rate seen at this hour. Less clips real rises.
_MOST_SCALED = 2
_SLIGHT = 0.02  # the weight of a day of the wrong kind, which matters only if there is no other
# A quiet night says little about the day. So this share of the mean rate is added to both sides of
# each ratio, which pulls it towards 1.
_RATIO_PRIOR = 0.1


def _weights(today: int) -> Array:
    """The weight of each earlier day in each of SEASONS."""
    same_type = np.where(((today - LAGS) % 7 >= 5) == (today >= 5), 1, _SLIGHT)
    same_day = np.where(LAGS % 7 == 0, 1, _SLIGHT**2 * same_type)
    return np.array([np.ones(DAYS), same_type, same_day])


_WEIGHTS = [_weights(today) for today in range(7)]


@dataclass
class Seasons:
    history: History
    # Exponentially weighted sums, with a row for each of _MEMORIES.
    recent: Array  # each class's arrivals, then the seconds with data
    compared: Array  # for each earlier day, where it has data: our arrivals, then that day's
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
        weights = _WEIGHTS[weekday(now + period / 2)] * known[1]
        weights /= weights.sum(axis=1, keepdims=True)
        rates = np.where(known[..., None], rates, rates[1])
        profiles = weights @ rates
        prior = (_RATIO_PRIOR * self.recent[:, -1:] * self.levels()[-1] + 1)[:, None]
        sums, classes = weights @ self.compared, rates.shape[-1]
        ratios = (sums[..., :classes] + prior) / (sums[..., classes:] + prior)
        highest = np.maximum(rates[1].max(axis=0), self.levels()[0])
        scaled = np.minimum(profiles[1] * ratios, _MOST_SCALED * highest)
        experts = np.concatenate([profiles[1:2], scaled])
        return experts.reshape(-1, classes), profiles

    def after_a_silent_day(self, period: float) -> Array:
        """The rates to expect of an idle class, as on a Monday morning.

        They are 0 unless, in each of the last two weeks, jobs came back at this hour after a day
        without any.
        """
        edges = self.end + np.array([-DAY, -_HOUR, 0, period])
        rates, known = self.history.earlier_days(edges)
        weeks = (LAGS % 7 == 0) & (known[0] > 0)
        was_silent = rates[0, weeks] * DAY < 0.5
        resumed = rates[2, weeks] * was_silent
        return resumed[:2].min(axis=0) if weeks.any() else np.zeros(rates.shape[-1])
