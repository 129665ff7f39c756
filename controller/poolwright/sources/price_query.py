"""Electricity prices from a PromQL query."""

import math
import time

from poolwright.errors import DependencyError, InputError
from poolwright.model.prices import Prices
from poolwright.settings import Settings
from poolwright.sources.prometheus_api import PrometheusApi

_VALID_SECONDS = 6 * 3600  # While the query fails, the last price is used for this much longer.


class PriceQuery:
    def __init__(self, settings: Settings) -> None:
        try:
            self._api = PrometheusApi(settings)
        except InputError as error:
            raise InputError(f"energy.price_query: {error}") from None
        self._query = settings.energy.price_query or ""
        self._span = (settings.control.epoch + settings.farm.boot_time).total_seconds()

    def current(self) -> Prices:
        now = time.time()
        price = self._api.value(self._query, now, "energy.price_query")
        if price is None:
            raise DependencyError("missing", "energy.price_query gives no series")
        if not math.fabs(price) <= 1e9:
            raise DependencyError("not_finite", f"energy.price_query gives {price:g}")
        # The price begins in the past, since the decision's time was read before this query.
        end = now + self._span + _VALID_SECONDS
        return Prices([now - self._span - 600], [end], [price])
