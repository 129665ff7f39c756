"""The sizes that the pools must not go below. The rivals in a replay obey them too."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from cronsim import CronSim

from poolwright.control.limits import configured_limits, servers_in_use
from poolwright.control.measurement import Measurement, valid_count
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings
from poolwright.settings.floors import ScheduledFloor

Floors = dict[str, PoolSizes]  # by the name of the limit, in the order in which they apply


def has_floors(settings: Settings) -> bool:
    return any(p.min_servers or p.fallback_servers or p.schedule for p in settings.pools)


def busy_floor(settings: Settings, measured: Measurement) -> PoolSizes:
    """The servers that running jobs occupy, or zeros where the busy floor does not apply."""
    if settings.single_use or not settings.control.busy_floor:
        return (0,) * len(settings.pool_names)
    return servers_in_use(settings, measured)


def floors(
    settings: Settings, measured: Measurement, now: float, lasts: float, blind_for: float = 0
) -> Floors:
    """The floors for the next `lasts` seconds, after `blind_for` seconds without good data."""
    due: Floors = {}
    if not settings.single_use and any(map(valid_count, measured.waiting.values())):
        due["waiting"] = (1,) * len(settings.pool_names)
    if any(pool.schedule for pool in settings.pools):
        zone = ZoneInfo(settings.control.timezone)
        until = now + lasts + settings.farm.boot_time.total_seconds()
        due["schedule"] = tuple(
            max([0, *(e.min_servers for e in pool.schedule if _applies(e, now, until, zone))])
            for pool in settings.pools
        )
    if blind_for >= settings.control.fallback_after.total_seconds():
        due["fallback"] = tuple(pool.fallback_servers or 0 for pool in settings.pools)
    return due


def assumed_sizes(settings: Settings, due: Floors) -> PoolSizes | None:
    """Guess unknown sizes, if a floor is due. A pool with no floor gets the rest of the farm."""
    least, most, total = configured_limits(settings).with_floors(due).allowed
    if not any(least):
        return None
    rest, pools = total - sum(least), zip(settings.pools, least, most, strict=True)
    return tuple(pool.min_servers if floor else min(rest, high) for pool, floor, high in pools)


def _applies(floor: ScheduledFloor, start: float, end: float, zone: ZoneInfo) -> bool:
    """Whether the floor is in force at any time from `start` to `end`."""
    if floor.cron and floor.duration:
        since = datetime.fromtimestamp(start - floor.duration.total_seconds(), UTC)
        begins = next(CronSim(floor.cron, since.astimezone(zone)), None)
        return begins is not None and begins.timestamp() < end
    assert floor.start and floor.end
    first, last = (t.replace(tzinfo=t.tzinfo or zone).timestamp() for t in (floor.start, floor.end))
    return first < end and start < last
