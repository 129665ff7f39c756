"""Whether the farm should have a premium pool, or only one shared pool."""

from poolwright.model.money import UnitCosts
from poolwright.model.types import Sizes
from poolwright.settings import Settings

# A premium job's margin, as a multiple of a basic job's, that opens a premium pool and keeps it.
# At the paper's loads the steady optimum opens one at 2.3; the gap between the two stops flapping.
_OPENS, _KEEPS = 2, 1.7
# Two pools trade servers every epoch, which leaves a hole while they boot, and costs starts.
_LONGEST_BOOT = 0.02  # of an epoch
_DEAREST_START = 0.25  # of what a server costs in an epoch


def premium_pool_pays(settings: Settings, costs: UnitCosts, sizes: Sizes) -> bool:
    farm, is_open = settings.farm, sizes.premium > settings.premium.min_servers
    epoch = settings.control.epoch
    if farm.boot_time > _LONGEST_BOOT * epoch:
        return False
    if farm.start_cost > _DEAREST_START * costs.server * epoch.total_seconds() / 3600:
        return False
    premium, basic = costs.premium - costs.server, costs.basic - costs.server
    return premium > max(basic, 0) * (_KEEPS if is_open else _OPENS)
