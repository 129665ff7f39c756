"""The guard on shrinking. A decision passes it, and so does each later attempt to write it."""

from collections.abc import Mapping

from poolwright.control.floors import busy_floor
from poolwright.control.limits import room
from poolwright.control.measurement import Measurement
from poolwright.control.screening import count
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


def shrink_floor(settings: Settings, found: Measurement | None) -> PoolSizes | None:
    """How far the pools may shrink on this data, or None if it gives no ground for a shrink."""
    if found is None or found.partial or _is_lost(settings, "waiting", found.waiting):
        return None
    needs_busy = settings.control.busy_floor or settings.pool
    if needs_busy and _is_lost(settings, "busy", found.busy):
        return None
    return busy_floor(settings, found)


def sizes_to_write(
    settings: Settings,
    wanted: PoolSizes,
    in_force: PoolSizes,
    may_shrink_from: PoolSizes | None,
    found: Measurement | None,
    most: PoolSizes | None,
) -> PoolSizes:
    """As near to `wanted` as is safe now.

    `may_shrink_from` is the sizes that a fresh decision saw. A pool that someone has raised since
    then waits for the next decision. Where one pool cannot shrink as planned, another grows only
    into the room that is left.
    """
    keep = list(in_force)
    if may_shrink_from and (floor := shrink_floor(settings, found)):
        for pool, size in enumerate(in_force):
            if size <= may_shrink_from[pool]:
                keep[pool] = min(size, max(wanted[pool], floor[pool]))
    return room(settings, tuple(keep), most, settings.farm.servers).allowed.nearest(wanted)


def _is_lost(settings: Settings, gauge: str, values: Mapping[str, float]) -> bool:
    """Whether a gauge that was configured or given has no good value."""
    return any(
        count(values.get(name)) is None
        and (name in values or getattr(settings.source, settings.key(name, gauge), None))
        for name in settings.pool_names
    )
