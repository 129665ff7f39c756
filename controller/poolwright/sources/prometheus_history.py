"""Past arrivals from Prometheus, for backfill and for `record`."""

import math

import numpy as np
from numpy.typing import NDArray

from poolwright.model.types import Array
from poolwright.settings import Settings
from poolwright.sources.base import ARRIVALS
from poolwright.sources.prometheus_api import PrometheusApi
from poolwright.sources.promql import CounterQuery, counter_query

_LONGEST_SLICE = 600.0
_FEWEST_SAMPLES = 4


def arrivals_by_step(
    api: PrometheusApi, settings: Settings, start: float, step: float, count: int
) -> tuple[Array, Array, Array]:
    """Premium arrivals, basic arrivals and the seconds that they cover, in each step from `start`.

    A long step is read in slices, so that an outage costs only the slices that it touches.
    """
    slices = math.ceil(step / _LONGEST_SLICE)
    width = round(step / slices, 3)
    rates = np.array(
        [
            _rates(api, counter_query(settings, key), start, width, count * slices)
            for key in ARRIVALS
        ]
    )
    if settings.source.absent_as_zero:  # only beside the other class, which shows the job was up
        rates[np.isnan(rates) & np.isfinite(rates[::-1])] = 0
    known = (np.isfinite(rates) & (rates >= 0)).all(axis=0)
    parts = np.where(known, [*rates, np.ones(len(known))], 0) * (step / slices)
    premium, basic, covered = parts.reshape(3, count, slices).sum(axis=2)
    return premium, basic, covered


def _rates(api: PrometheusApi, query: CounterQuery, start: float, step: float, count: int) -> Array:
    """Arrivals a second in each step: NaN where there is no series, infinite where it has gaps."""
    setting = f"source.{query.setting}"
    window = step if query.kind == "selector" else max(step, _FEWEST_SAMPLES * query.resolution)

    def ask(function: str, merged_by: str, margin: int = 0) -> Array:
        text = f"{function}({query.over(window)})"
        text = f"{merged_by}({text})" if query.kind == "selector" else text
        return api.values(text, start + (1 - margin) * step, step, count + margin, setting)

    while True:
        reach = math.ceil(window / step)
        samples = np.nan_to_num(ask("count_over_time", "max", 2 * reach))
        if not 0 < samples.max() < _FEWEST_SAMPLES or window >= _LONGEST_SLICE:
            break
        window *= 2  # a rate needs several samples, and scrapes may be further apart than steps
    rates = ask("avg_over_time" if query.kind == "rate" else "rate", "sum")
    partial = (samples > 0) & ~_whole(samples, reach)
    return np.where(partial[2 * reach :], np.inf, rates)


def _whole(samples: Array, reach: int) -> NDArray[np.bool_]:
    """Which windows have all their samples. rate() reads a window with a gap as a lull."""
    padded = np.pad(samples, 2 * reach)
    far_before, before, _, after, far_after = (
        padded[shift * reach : shift * reach + len(samples)] for shift in range(5)
    )
    most = np.maximum(before, after)
    inside = (before > 0) & (after > 0) & (samples >= 0.9 * most - 1)
    # At the edge of the data, only a neighbour that is not at an edge shows what whole means.
    beside_inside = (np.minimum(before, far_before) > 0) | (np.minimum(after, far_after) > 0)
    enough = samples >= np.where(most >= 10, np.maximum(0.9 * most, most - 1), most - 0.5)
    return np.asarray((samples >= 2) & (inside | (beside_inside & enough)))
