"""To be removed once `record` uses `PrometheusSource.history`."""

import numpy as np

from poolwright.model.types import Array
from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.prometheus_api import PrometheusApi


def arrivals_by_step(
    api: PrometheusApi, settings: Settings, start: float, step: float, count: int
) -> tuple[Array, Array, Array]:
    past = PrometheusSource(settings).history(start + step * count, step, count)
    premium, basic = map(np.nan_to_num, past.arrivals.values())
    return premium, basic, past.covered_seconds
