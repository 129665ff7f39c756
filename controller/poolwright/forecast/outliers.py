"""Keeps one wild window out of what is learnt, without delaying a real step in demand.

A window far from the one before it is held until the next arrives. If it is far from that one too,
and on the same side, the mean of its neighbours replaces it. Until then nobody can tell it from a
step, so a forecaster counts it in its forecast, but on a copy of its memory.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from poolwright.model.types import Array

# Far means twice a neighbour's count, plus 2 on the square root. That root has a Poisson deviation
# of 0.5, so chance alone almost never gets there.
_FAR_FACTOR, _FAR_ROOTS = 2, 2
# Spikes that recur are demand. Each raises the tolerance to half as much again as it needed, but
# by no more than a doubling, so a few glitches in a row are still caught.
_HEADROOM, _MOST_GROWTH = 1.5, 2
_TOLERANCE_MEMORY = 14 * 86400  # seconds; long enough to remember a weekly batch
_PEAK_MEMORY = 2 * 86400  # seconds; a daily peak keeps over half its height until the next
_MOST_OVER_PEAK = 2  # a forecast with its error stops at this multiple of the recent peak


@dataclass
class CountedWindow:
    """Times are Unix seconds."""

    rates: Array  # a second, for each series
    start: float = 0
    end: float = 0
    covered: float = 0  # seconds; 0 until there is a window
    replaced: bool = False  # whether the filter has changed its rates


@dataclass
class OutlierFilter:
    latest: CountedWindow
    before: Array  # the rates of the window before the latest
    tolerance: Array  # how many times "far" a spike may be, and still be learnt
    peak: Array  # the highest recent rates that were not wild; they fade
    holding: bool = False  # whether the latest window is held back
    started: bool = False  # whether two windows in a row have agreed, so that `before` is known

    @classmethod
    def start(cls, series: int) -> "OutlierFilter":
        rates, before, peak = np.zeros((3, series))
        return cls(CountedWindow(rates), before, np.ones(series), peak)

    def add(self, window: CountedWindow) -> list[CountedWindow]:
        """The windows that can now be learnt, in order."""
        latest, self.latest = self.latest, window
        if not latest.covered:
            self.holding = True
            return []
        before = self.before if self.started else window.rates
        lower, upper = np.minimum(before, window.rates), np.maximum(before, window.rates)
        median = np.minimum(np.maximum(latest.rates, lower), upper)
        spike = _distance(latest.rates, median, latest.covered)
        wild = spike > self.tolerance
        self._adapt(spike, window.end - window.start)
        ready = []
        if self.holding:
            if wild.any() and not self.started:
                return []  # either of the first two may be the wild one, so start again
            rates = np.where(wild, (lower + upper) / 2, latest.rates)
            latest = replace(latest, rates=rates, replaced=bool(wild.any()))
            ready.append(latest)
        self.before, self.started = latest.rates, True
        faded = self.peak * math.exp((window.start - window.end) / _PEAK_MEMORY)
        self.peak = np.maximum(faded, latest.rates)
        step = _distance(window.rates, self.before, window.covered)
        self.holding = bool((step > self.tolerance).any())
        return ready if self.holding else [*ready, window]

    def ceiling(self, forecast: Array) -> Array:
        """The most that a forecast with its error may come to.

        One steep morning is an error of +900%. Added to the noon forecast, it would flood the farm.
        """
        highest: Array = np.maximum(np.maximum(self.peak, self.latest.rates), forecast)
        return _MOST_OVER_PEAK * highest

    def _adapt(self, spike: Array, seconds: float) -> None:
        faded = np.maximum(self.tolerance, 1) ** math.exp(-seconds / _TOLERANCE_MEMORY)
        self.tolerance = np.maximum(faded, np.minimum(_HEADROOM * spike, _MOST_GROWTH * faded))


def _distance(one: Array, other: Array, seconds: float) -> Array:
    """Over 1 where the two rates are far apart."""
    low, high = np.minimum(one, other) * seconds, np.maximum(one, other) * seconds
    distance: Array = high / (np.sqrt(_FAR_FACTOR * np.abs(low)) + _FAR_ROOTS) ** 2
    return distance
