"""One shared pool, or a premium pool in front of it."""

import math

from poolwright.model.money import UnitCosts
from poolwright.model.types import Sizes
from poolwright.settings import Settings

# A premium job's margin, as a multiple of a basic job's, that opens a premium pool and keeps it.
_OPENS, _KEEPS = 2, 1.7
# Two pools trade servers every epoch, which leaves a hole while they boot, and costs starts.
_LONGEST_BOOT = 0.02  # of an epoch
_DEAREST_START = 0.25  # of what a server costs in an epoch
_ROOM = 2  # standard deviations of the running jobs


def premium_pool_pays(settings: Settings, costs: UnitCosts, sizes: Sizes) -> bool:
    farm, is_open = settings.farm, sizes.premium > settings.premium.min_servers
    epoch = settings.control.epoch
    if farm.boot_time > _LONGEST_BOOT * epoch:
        return False
    if farm.start_cost > _DEAREST_START * costs.server * epoch.total_seconds() / 3600:
        return False
    premium, basic = costs.premium - costs.server, costs.basic - costs.server
    return premium > max(basic, 0) * (_KEEPS if is_open else _OPENS)


def premium_beside_cap(running: float, premium_load: float, most_basic: int, slots: int) -> int:
    """The premium servers that leave a capped basic pool room to do the fine control."""
    beyond = running + _ROOM * math.sqrt(running) - most_basic * slots
    return max(math.ceil(min(beyond, premium_load) / slots), 0)
