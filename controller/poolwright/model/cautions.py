"""Money settings that are valid, and probably not what was meant."""

from collections.abc import Iterator

from poolwright.model.money import UnitCosts, job_hours
from poolwright.settings import Settings


def money_cautions(settings: Settings) -> Iterator[str]:
    farm, energy = settings.farm, settings.energy
    if farm.server_cost_per_hour and not energy.model_fields_set:
        yield "electricity is counted on top of rent; if rent covers it, set energy.price_per_kwh=0"
    price = 0 if energy.tariff or energy.price_file or energy.price_query else energy.price_per_kwh
    costs = UnitCosts.of(settings, price, job_hours(settings))
    slot = costs.server / farm.slots_per_server
    worths = {"premium": costs.premium, "basic": costs.basic}
    if losing := [name for name, worth in worths.items() if worth < slot]:
        fees = " and ".join(f"{name}.fee_per_hour" for name in losing)
        yield (
            f"{' and '.join(losing)} jobs do not pay for their slots, which cost {slot:.3g} an "
            f"hour idle, so turning them away earns most; check {fees} and farm.slots_per_server"
        )
