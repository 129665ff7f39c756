"""The forecast behind the paper's policies: Holt's smoothing, kept within what was just seen."""

from copy import deepcopy
from dataclasses import dataclass

import numpy as np

from poolwright.forecast.errors import ErrorWindow
from poolwright.forecast.outliers import CountedWindow, OutlierFilter
from poolwright.forecast.silence import Silence, idle_after
from poolwright.forecast.smoothing import STEEPEST_FALL, Smoothing
from poolwright.model.types import Array
from poolwright.settings import Settings


@dataclass
class SmoothedMemory:
    smoothing: Smoothing
    errors: ErrorWindow
    outliers: OutlierFilter
    silence: Silence


class SmoothedForecaster:
    def __init__(self, settings: Settings) -> None:
        self._control, self._idle_after = settings.control, idle_after(settings)

    def start(self, classes: int) -> SmoothedMemory:
        control = self._control
        return SmoothedMemory(
            Smoothing.start(classes, control.level_smoothing, control.trend_smoothing),
            ErrorWindow.start(classes),
            OutlierFilter.start(classes),
            Silence.start(classes),
        )

    def learn(self, memory: SmoothedMemory, window: CountedWindow) -> None:
        memory.silence.update(window.rates, window.covered, self._idle_after)
        for ready in memory.outliers.add(window):
            if memory.smoothing.follows(ready.start, ready.end):
                memory.errors.add(ready.rates, memory.smoothing.forecast(), ready.covered)
            memory.smoothing.update(ready.rates, ready.start, ready.end)

    def forecast(self, memory: SmoothedMemory) -> Array:
        """Each class's arrivals a second in the next epoch."""
        smoothing, latest, share = memory.smoothing, memory.outliers.latest, STEEPEST_FALL
        if memory.outliers.holding:
            smoothing, share = deepcopy(smoothing), 1
            smoothing.update(latest.rates, latest.start, latest.end)
        # Slow smoothing would take many epochs to reach a step up, and jobs would be lost. So the
        # forecast has a floor: the latest count less two Poisson deviations, or the lesser of the
        # last two counts if that is more.
        seconds = max(latest.covered, 1e-9)
        at_least = (np.sqrt(np.maximum(latest.rates * seconds, 1)) - 1) ** 2 / seconds
        seen_twice = np.minimum(latest.rates, memory.outliers.before)
        rates = np.maximum(smoothing.forecast(), share * np.maximum(at_least, seen_twice))
        return memory.silence.applied(rates, self._idle_after)

    def errors(self, memory: SmoothedMemory, rates: Array) -> list[float]:
        """The percentile of each class's error, as a ratio to add to the forecast `rates`."""
        most = memory.outliers.ceiling(rates + 1e-12) / (rates + 1e-12) - 1
        usual = memory.errors.percentile(self._control.percentile)
        return [*map(min, usual, most.tolist())]
