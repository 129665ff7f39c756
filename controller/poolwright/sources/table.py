"""Every source, by its name in `source.kind`. Each is imported only when it is chosen."""

from collections.abc import Callable

from poolwright.settings import Settings
from poolwright.sources.base import Source


def _scrape(settings: Settings) -> Source:
    from poolwright.sources.scrape import ScrapeSource

    return ScrapeSource(settings)


def _prometheus(settings: Settings) -> Source:
    from poolwright.sources.prometheus import PrometheusSource

    return PrometheusSource(settings)


SOURCES: dict[str, Callable[[Settings], Source]] = {"scrape": _scrape, "prometheus": _prometheus}
