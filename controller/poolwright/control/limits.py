"""Limits on the sizes, such as minimums and steps.

Each limit in turn narrows the range from which the policy may choose. The range remembers which
limit set each of its edges, so that a decision can name the limits that bound it.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from poolwright.control.measurement import Measurement, valid_count
from poolwright.model.types import PoolSizes
from poolwright.policies.base import SizeRange
from poolwright.settings import Settings

# Faults of the pool or of its gauges, which the policy finds and a person has to put right.
FAULTS = {
    "bottleneck": "more servers do not help, as they finish no more jobs; look for a bottleneck",
    "stuck_backlog": "more servers would not help, as jobs wait beside idle ones",
    "busy_gauge_stuck": "the busy gauge stays at 0 though jobs should be running, so it is ignored",
    "busy_over_slots": (
        "more jobs count as running than there are slots: leave prefetched and delayed jobs out "
        "of the busy gauge, or raise farm.slots_per_server"
    ),
}
LIMITS = {
    "min_servers": "{pool} is at its min_servers",
    "max_servers": "{pool} is at its max_servers",
    "farm_full": "the farm is full",
    "busy_floor": "{pool} stops at its busy count (busy_floor)",
    "waiting": "{pool} keeps a server for the jobs that wait",
    "schedule": "{pool} is at the floor of its schedule",
    "step_up": "{pool} grows by no more than max_step_up",
    "step_down": "{pool} shrinks by no more than max_step_down",
    "rebalancing": "servers move between the pools one step at a time",
    "scale_down_delay": "{pool} waits out the scale_down_delay",
    "min_write_interval": "{pool} stays as it is until min_write_interval has passed",
    "shedding_refused": (
        "shedding refused: serving loses money at these fees and prices, but allow_shedding is off"
    ),
    "last_server": "one server stays while jobs arrive, though it does not pay",
    "grow_only": "{pool} may not shrink on partial data",
    "fallback": "{pool} is at its fallback_servers",
    "platform_limit": "{pool} is at the platform's own limit",
} | FAULTS


@dataclass(frozen=True)
class Limits:
    """A range, with the limit that set each edge. A limit never overrides an earlier one."""

    allowed: SizeRange
    low_by: tuple[str, ...]  # for each pool, the name of a limit, or "" for none
    high_by: tuple[str, ...]

    def at_least(self, limit: str, sizes: Sequence[int]) -> "Limits":
        if not any(sizes):
            return self
        low = self.allowed.nearest(sizes)
        names = _renamed(self.low_by, self.allowed.low, low, limit)
        return replace(self, allowed=self.allowed._replace(low=low), low_by=names)

    def at_most(self, limit: str, sizes: Sequence[int]) -> "Limits":
        if all(size >= high for size, high in zip(sizes, self.allowed.high, strict=True)):
            return self
        high = tuple(map(max, self.allowed.low, map(min, self.allowed.high, sizes)))
        names = _renamed(self.high_by, self.allowed.high, high, limit)
        return replace(self, allowed=self.allowed._replace(high=high), high_by=names)

    def with_floors(self, floors: Mapping[str, PoolSizes]) -> "Limits":
        limits = self
        for limit, sizes in floors.items():
            limits = limits.at_least(limit, sizes)
        return limits

    def binding(self, sizes: PoolSizes, pool_names: Sequence[str]) -> dict[str, str]:
        """The limits that these sizes touch, each with a phrase for the operator."""
        pools: dict[str, list[str]] = {}
        edges = (self.allowed.low, self.low_by), (self.allowed.high, self.high_by)
        for index, pool in enumerate(pool_names if len(pool_names) > 1 else ["the pool"]):
            for edge, names in edges:
                if names[index] and sizes[index] == edge[index]:
                    pools.setdefault(names[index], []).append(pool)
        if sum(sizes) >= self.allowed.total:
            pools["farm_full"] = []
        return {
            limit: LIMITS[limit].format(pool=named[0] if len(set(named)) == 1 else "each pool")
            for limit, named in pools.items()
        }


def room(settings: Settings, keep: PoolSizes | None, most: PoolSizes | None, total: int) -> Limits:
    """The range that `total` servers and the maximums allow. No floor or write goes outside it.

    The pools may not shrink below `keep`, unless `most`, the platform's own limit, is lower.
    """
    pools, total = settings.pools, max(total, sum(keep or ()))
    unnamed = ("",) * len(pools)
    limits = Limits(SizeRange((0,) * len(pools), (total,) * len(pools), total), unnamed, unnamed)
    if most:
        limits = limits.at_most("platform_limit", most)
    if keep:
        limits = limits.at_least("grow_only", keep)
    maximums = [total if pool.max_servers is None else pool.max_servers for pool in pools]
    return limits.at_most("max_servers", maximums)


def configured_limits(
    settings: Settings,
    measured: Measurement | None = None,
    keep: PoolSizes | None = None,
    most: PoolSizes | None = None,
    frozen: PoolSizes | None = None,
) -> Limits:
    """The range of `room`, with `min_servers` applied.

    For single use, servers with a job take room from the spares. But they do not push the spares
    below `frozen`, the sizes that `min_write_interval` keeps, as that is not worth a write.
    """
    servers = settings.farm.servers
    taken = sum(servers_in_use(settings, measured)) if measured and settings.single_use else 0
    total = max(servers - taken, min(sum(frozen or ()), servers))
    minimums = [pool.min_servers for pool in settings.pools]
    return room(settings, keep, most, total).at_least("min_servers", minimums)


def servers_in_use(settings: Settings, measured: Measurement) -> PoolSizes:
    slots, names = settings.farm.slots_per_server, settings.pool_names
    return tuple(math.ceil((valid_count(measured.busy.get(name)) or 0) / slots) for name in names)


def with_steps(limits: Limits, settings: Settings, current: PoolSizes, goal: PoolSizes) -> Limits:
    """Apply the limits on steps. `goal` is what the policy would choose without them."""
    up, down = settings.control.max_step_up, settings.control.max_step_down
    if down:
        limits = limits.at_least("step_down", [size - down for size in current])
    if up:
        limits = limits.at_most("step_up", [size + up for size in current])
    first, *rest = (wanted - size for wanted, size in zip(goal, current, strict=True))
    moves_between_pools = first * sum(rest) < 0
    if not moves_between_pools or limits.allowed.nearest(goal) == goal:
        return limits
    # The first steps of such a move lose money, so the policy would never take them by itself.
    stride = min(step for step in (up, down, abs(first)) if step)
    if first > 0:
        return limits.at_least("rebalancing", (current[0] + stride, *limits.allowed.low[1:]))
    return limits.at_most("rebalancing", (current[0] - stride, *limits.allowed.high[1:]))


def _renamed(names: tuple[str, ...], old: PoolSizes, new: PoolSizes, limit: str) -> tuple[str, ...]:
    """Put the name of `limit` on each edge that it has moved."""
    edges = zip(names, old, new, strict=True)
    return tuple(name if before == after else limit for name, before, after in edges)
