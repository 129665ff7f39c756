"""The sizes that the pools must not go below. Decisions and later writes both obey them."""

import math
from collections.abc import Mapping
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim

from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.control.screening import count
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings
from poolwright.settings.floors import ScheduledFloor

Floors = dict[str, PoolSizes]  # by the name of the limit, in the order in which they apply


def shrink_floor(settings: Settings, found: Measurement) -> PoolSizes | None:
    """How far the pools may shrink on this data, or None if it gives no ground for a shrink."""
    if found.partial or _is_lost(settings, "waiting", found.waiting):
        return None
    needs_busy = settings.control.busy_floor or settings.pool
    if needs_busy and _is_lost(settings, "busy", found.busy):
        return None
    return busy_floor(settings, found)


def busy_floor(settings: Settings, found: Measurement) -> PoolSizes:
    """The servers that running jobs need, where those must be kept."""
    if settings.single_use or not settings.control.busy_floor:
        return (0,) * len(settings.pool_names)
    return servers_in_use(settings, found)


def servers_in_use(settings: Settings, found: Measurement) -> PoolSizes:
    slots, names = settings.farm.slots_per_server, settings.pool_names
    return tuple(math.ceil((count(found.busy.get(name)) or 0) / slots) for name in names)


def standing_floors(settings: Settings, found: Measurement, now: float, stands: float) -> Floors:
    """The floors under sizes that will stand for the next `stands` seconds."""
    floors: Floors = {}
    if not settings.single_use and any(map(count, found.waiting.values())):
        floors["waiting"] = (1,) * len(settings.pool_names)
    if any(pool.schedule for pool in settings.pools):
        zone = ZoneInfo(settings.control.timezone)
        until = now + stands + settings.farm.boot_time.total_seconds()
        floors["schedule"] = tuple(
            max([0, *(e.min_servers for e in pool.schedule if _applies(e, now, until, zone))])
            for pool in settings.pools
        )
    return floors


def floors_without_data(
    settings: Settings, found: Measurement, now: float, stands: float, blind_for: float
) -> Floors:
    """The same, when no good arrival count has come for `blind_for` seconds."""
    floors = standing_floors(settings, found, now, stands)
    if fallback_is_due(settings, blind_for):
        floors["fallback"] = tuple(pool.fallback_servers or 0 for pool in settings.pools)
    return floors


def fallback_is_due(settings: Settings, blind_for: float) -> bool:
    return blind_for >= settings.control.fallback_after.total_seconds()


def least_sizes(settings: Settings, floors: Floors) -> PoolSizes:
    """The smallest sizes that meet these floors and `min_servers`, as far as the farm allows."""
    return configured_limits(settings).with_floors(floors).allowed.low


def assumed_sizes(settings: Settings, floors: Floors) -> PoolSizes | None:
    """Sizes to hold where none is known: a pool without a floor gets the rest of the farm."""
    least = least_sizes(settings, floors)
    if not any(least):
        return None
    rest, most = settings.farm.servers - sum(least), configured_limits(settings).allowed.high
    pools = zip(settings.pools, least, most, strict=True)
    return tuple(pool.min_servers if floor else min(rest, high) for pool, floor, high in pools)


def _is_lost(settings: Settings, gauge: str, values: Mapping[str, float]) -> bool:
    """Whether a gauge that was configured or given has no good value."""
    return any(
        count(values.get(name)) is None
        and (name in values or getattr(settings.source, settings.key(name, gauge), None))
        for name in settings.pool_names
    )


def _applies(floor: ScheduledFloor, start: float, end: float, zone: ZoneInfo) -> bool:
    """Whether the floor is in force at any time from `start` to `end`."""
    if floor.cron and floor.duration:
        since = datetime.fromtimestamp(start - floor.duration.total_seconds(), UTC)
        begins = next(CronSim(floor.cron, since.astimezone(zone)), None)
        return begins is not None and begins.timestamp() < end
    assert floor.start and floor.end
    first, last = (t.replace(tzinfo=t.tzinfo or zone).timestamp() for t in (floor.start, floor.end))
    return first < end and start < last
