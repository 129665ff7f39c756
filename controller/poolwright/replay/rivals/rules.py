"""The rules of the common autoscalers. They are plain functions, so that numba can compile them."""

import math
from collections.abc import Mapping
from typing import NamedTuple

STOCK_PERIOD, STOCK_TOLERANCE, STOCK_WINDOW = 15.0, 0.1, 300.0

# The knobs that a rival has, by name. Those of two pools are `servers` for static; `spare` (slots)
# and `window` for buffer; and `target`, `tolerance` and `window` for hpa.
Knobs = Mapping[str, float]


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


def extra_servers(knobs: PoolKnobs, hour_of_week: int) -> float:
    """The week begins on Monday. Office hours may run past midnight."""
    is_open = (hour_of_week - knobs.day_from) % 24 < knobs.day_hours
    return knobs.day_extra if is_open and (knobs.weekends > 0 or hour_of_week < 120) else 0.0


def wanted_total(knobs: PoolKnobs, load: float, extra: float, size: int) -> int:
    """Size a pool as KEDA and the HPA do. `load` is the running and waiting jobs, in servers."""
    need = load / knobs.target + knobs.spare + extra
    is_within_tolerance = abs(need - size) <= knobs.tolerance * size
    return max(size if is_within_tolerance else math.ceil(need), int(knobs.least))


def wanted_spares(knobs: PoolKnobs, busy: int, extra: float) -> int:
    """Choose the spares of a single-use pool, as ARC, Agones and GitLab do."""
    return max(int(knobs.spare + extra), math.ceil(knobs.share * busy))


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
