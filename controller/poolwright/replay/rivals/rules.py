"""The rules of the common autoscalers. They are plain functions, so that numba can compile them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

STOCK_PERIOD, STOCK_TOLERANCE, STOCK_WINDOW = 15.0, 0.1, 300.0
_SATURDAY = 120  # the hour of the week at which Saturday begins

# The knobs that a rival has, by name. Those of two pools are `servers` for static; `spare` (slots)
# and `window` for buffer; and `target`, `tolerance` and `window` for hpa.
Knobs = Mapping[str, float]
PoolKind = tuple[bool, bool, int]  # whether it is single use, whether it refuses, and its slots


class PoolKnobs(NamedTuple):
    """What an operator can set on the autoscaler of one pool."""

    target: float = 1  # jobs for each slot
    tolerance: float = STOCK_TOLERANCE
    window: float = STOCK_WINDOW  # seconds before a shrink
    least: float = 0  # servers
    spare: float = 0  # servers
    share: float = 0  # spares for each busy server
    waiting_weight: float = 1  # what a waiting job counts for, where a running one counts 1
    day_extra: float = 0  # servers added in office hours
    day_from: float = 8
    day_hours: float = 10
    weekends: float = 0  # 1 if office hours are kept every day


def wanted_total(knobs: PoolKnobs, load: float, extra: float, size: int) -> int:
    """Size a pool as KEDA and the HPA do. `load` is the running and waiting jobs, in servers."""
    need = load / knobs.target + knobs.spare + extra
    is_within_tolerance = abs(need - size) <= knobs.tolerance * size
    return max(size if is_within_tolerance else math.ceil(need), int(knobs.least))


def wanted_size(
    knobs: PoolKnobs, kind: PoolKind, busy: int, queued: int, size: int, hour: int
) -> int:
    """Return the spares or the total that a rival of one pool wants at this hour of the week."""
    single_use, refuses, slots = kind
    is_open_today = knobs.weekends > 0 or hour < _SATURDAY
    is_office_hour = (hour - knobs.day_from) % 24 < knobs.day_hours  # they may run past midnight
    extra = knobs.day_extra if is_open_today and is_office_hour else 0.0
    if single_use:  # as ARC, Agones and GitLab do
        return max(int(knobs.spare + extra), math.ceil(knobs.share * busy))
    load = (busy + knobs.waiting_weight * queued) / slots
    # An empty pool that turns jobs away would never see demand, so it keeps one server.
    return max(wanted_total(knobs, load, extra, size), int(refuses))


def stabilised(
    recent: list[tuple[float, int]], now: float, window: float, wanted: int, size: int
) -> int:
    """Grow at once, but shrink only to the most that was wanted within the window.

    `recent` keeps (time, servers wanted) between calls. Its first entry is the window's maximum.
    """
    while len(recent) and recent[-1][1] <= wanted:
        recent.pop()
    recent.append((now, wanted))
    while len(recent) > 1 and recent[0][0] <= now - window:
        recent.pop(0)
    return max(wanted, min(recent[0][1], size))
