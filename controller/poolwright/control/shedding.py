"""The guard on shedding: a price spike or a mistyped fee must not turn a class away unasked."""

import math

from poolwright.model.money import Plan
from poolwright.model.types import Sizes
from poolwright.policies.base import Bounds
from poolwright.settings import Settings

_NO_DEMAND = 0.001  # erlangs; a smoothed forecast never quite reaches zero


def sheds(plan: Plan, bounds: Bounds) -> bool:
    """Whether the plan loses over half of a class while the farm has room."""
    classes = (plan.premium_load, plan.premium_loss), (plan.basic_load, plan.basic_loss)
    has_room = plan.premium_servers + plan.basic_servers < bounds.total
    return has_room and any(load > _NO_DEMAND and loss > 0.5 for load, loss in classes)


def serving_sizes(settings: Settings, plan: Plan, bounds: Bounds, current: Sizes | None) -> Sizes:
    """Sizes that serve the forecast, with a standard deviation to spare, and move few servers."""
    slots = settings.farm.slots_per_server
    peakedness = max(settings.premium.peakedness, settings.basic.peakedness)

    def servers(load: float) -> int:
        return math.ceil((load + math.sqrt(load * peakedness)) / slots) if load > _NO_DEMAND else 0

    if settings.control.policy == "isolated":
        return Sizes(servers(plan.premium_load), servers(plan.basic_load))
    needed = servers(plan.premium_load + plan.basic_load)
    kept = max(plan.premium_servers, current.premium if current else 0, bounds.low.premium)
    premium = min(kept, math.floor(plan.premium_load / slots), bounds.most_premium)
    cannot_spill = min(needed - bounds.high.basic, servers(plan.premium_load))
    return Sizes(max(premium, cannot_spill), needed - premium)
