"""Limits on the sizes. They become the policy's bounds, and each one that binds is named."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from poolwright.model.types import Sizes
from poolwright.policies.base import Bounds
from poolwright.settings import Settings

LIMITS = {
    "min_servers": "{pool} is at its min_servers",
    "max_servers": "{pool} is at its max_servers",
    "farm_full": "the farm is full",
    "busy_floor": "{pool} stops at its busy count (busy_floor)",
    "step_up": "{pool} grows by no more than max_step_up",
    "step_down": "{pool} shrinks by no more than max_step_down",
    "rebalancing": "servers move between the pools one step at a time",
    "scale_down_delay": "{pool} waits out the scale_down_delay",
    "shedding_refused": (
        "shedding refused: serving loses money at these fees and prices, but allow_shedding is off"
    ),
    "grow_only": "{pool} may not shrink on partial data",
    "fallback": "{pool} is at its fallback_servers",
}


@dataclass(frozen=True)
class Limits:
    """Bounds, with the limit that set each. A limit never overrides one applied before it."""

    bounds: Bounds
    low_by: tuple[str, ...] = ("", "")
    high_by: tuple[str, ...] = ("", "")

    def at_least(self, limit: str, sizes: Sequence[int]) -> "Limits":
        low = self.bounds.nearest(*sizes)
        names = _renamed(self.low_by, self.bounds.low, low, limit)
        return replace(self, bounds=self.bounds._replace(low=low), low_by=names)

    def at_most(self, limit: str, sizes: Sequence[int]) -> "Limits":
        high = Sizes(*map(max, self.bounds.low, map(min, self.bounds.high, sizes)))
        names = _renamed(self.high_by, self.bounds.high, high, limit)
        return replace(self, bounds=self.bounds._replace(high=high), high_by=names)

    def binding(self, sizes: Sizes) -> dict[str, str]:
        """The limits that these sizes touch, each with a phrase for the operator."""
        pools: dict[str, list[str]] = {}
        for index, pool in enumerate(Sizes._fields):
            for edge, names in ((self.bounds.low, self.low_by), (self.bounds.high, self.high_by)):
                if names[index] and sizes[index] == edge[index]:
                    pools.setdefault(names[index], []).append(pool)
        if sum(sizes) >= self.bounds.total:
            pools["farm_full"] = []
        return {
            limit: LIMITS[limit].format(pool=named[0] if len(named) == 1 else "each pool")
            for limit, named in pools.items()
        }


def configured_limits(settings: Settings, keep: Sizes | None = None) -> Limits:
    """The farm's size, the maximums and the minimums. None of them shrinks a pool below `keep`."""
    pools = (settings.premium, settings.basic)
    total = max(settings.farm.servers, sum(keep or ()))
    limits = Limits(Bounds(Sizes(0, 0), Sizes(total, total), total))
    if keep:
        limits = limits.at_least("grow_only", keep)
    most = [total if pool.max_servers is None else pool.max_servers for pool in pools]
    least = [pool.min_servers for pool in pools]
    return limits.at_most("max_servers", most).at_least("min_servers", least)


def with_steps(limits: Limits, settings: Settings, current: Sizes, goal: Sizes) -> Limits:
    """`goal` is what the policy would choose with no limit on steps."""
    up, down = settings.control.max_step_up, settings.control.max_step_down
    if down:
        limits = limits.at_least("step_down", [size - down for size in current])
    if up:
        limits = limits.at_most("step_up", [size + up for size in current])
    gain = goal.premium - current.premium
    if gain * (goal.basic - current.basic) >= 0 or limits.bounds.nearest(*goal) == goal:
        return limits
    # The way from one pool to two, or back, starts downhill, so the best step is never on it.
    stride = min(step for step in (up, down, abs(gain)) if step)
    if gain > 0:
        return limits.at_least("rebalancing", (current.premium + stride, 0))
    return limits.at_most("rebalancing", (current.premium - stride, limits.bounds.total))


def _renamed(names: tuple[str, ...], old: Sizes, new: Sizes, limit: str) -> tuple[str, ...]:
    return tuple(name if a == b else limit for name, a, b in zip(names, old, new, strict=True))
