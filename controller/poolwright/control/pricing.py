"""The electricity price for the span that a decision governs."""

from poolwright.model.prices import Prices, mean_price, tariff_prices
from poolwright.settings import Settings


def price_ahead(settings: Settings, prices: Prices | None, now: float) -> tuple[float, str]:
    """The mean price over a boot time and an epoch, and a remark if the known prices run out."""
    energy, fixed = settings.energy, settings.energy.price_per_kwh
    end = now + settings.farm.boot_time.total_seconds() + settings.control.epoch.total_seconds()
    if prices is None and energy.tariff:
        prices = tariff_prices(energy.tariff, settings.control.timezone, now, end)
    if prices is None:
        price, complete = fixed, not (energy.price_file or energy.price_query)
    else:
        price, complete = mean_price(prices, now, end, fixed)
    return price, "" if complete else f"prices ran out, so the fixed price of {fixed:g} stands in"
