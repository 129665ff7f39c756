"""When the data allows a shrink. It is checked at the decision, and at each attempt to write it."""

from collections.abc import Mapping

from poolwright.control.floors import busy_floor
from poolwright.control.limits import room
from poolwright.control.measurement import Measurement, valid_count
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


def data_allows_shrink(settings: Settings, measured: Measurement | None) -> bool:
    """Whether no series is missing, and each gauge that a shrink relies on has a good value."""
    if measured is None or measured.partial or _is_lost(settings, "waiting", measured.waiting):
        return False
    needs_busy = settings.control.busy_floor or settings.pool
    return not (needs_busy and _is_lost(settings, "busy", measured.busy))


def sizes_to_write(
    settings: Settings,
    wanted: PoolSizes,
    in_force: PoolSizes,
    may_shrink_from: PoolSizes | None,
    measured: Measurement | None,
    most: PoolSizes | None,
) -> PoolSizes:
    """The sizes nearest to `wanted` that are safe to write now.

    `may_shrink_from` is the sizes that a fresh decision saw. A pool that someone has raised since
    then waits for the next decision. Where one pool cannot shrink as planned, another grows only
    into the room that is left.
    """
    keep = list(in_force)
    if may_shrink_from and measured and data_allows_shrink(settings, measured):
        floor = busy_floor(settings, measured)
        for pool, size in enumerate(in_force):
            if size <= may_shrink_from[pool]:
                keep[pool] = min(size, max(wanted[pool], floor[pool]))
    return room(settings, tuple(keep), most, settings.farm.servers).allowed.nearest(wanted)


def _is_lost(settings: Settings, gauge: str, values: Mapping[str, float]) -> bool:
    """Whether a gauge that was configured or given has no good value."""
    return any(
        valid_count(values.get(name)) is None
        and (name in values or getattr(settings.source, settings.key(name, gauge), None))
        for name in settings.pool_names
    )
