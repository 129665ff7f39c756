"""One shared pool, or a premium pool in front of it."""

from poolwright.model.money import Stakes
from poolwright.model.types import Sizes
from poolwright.settings import Settings

# A premium job's margin, as a multiple of a basic job's, that opens a premium pool and keeps it.
_OPENS, _KEEPS = 2, 1.7
# Each epoch moves servers between the pools. A move may waste this much of an epoch.
_DEAREST_MOVE = 0.25


def premium_pool_pays(settings: Settings, stakes: Stakes, sizes: Sizes) -> bool:
    farm, is_open = settings.farm, sizes.premium > settings.premium.min_servers
    move = farm.boot_time.total_seconds() + 3600 * farm.start_cost / stakes.server
    if move > _DEAREST_MOVE * settings.control.epoch.total_seconds():
        return False
    premium, basic = stakes.premium - stakes.server, stakes.basic - stakes.server
    return premium > max(basic, 0) * (_KEEPS if is_open else _OPENS)
