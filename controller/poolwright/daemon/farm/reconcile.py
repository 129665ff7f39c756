"""Keeping the pools at the sizes of the last decision: retry, drift and pause."""

from collections.abc import Callable

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.control.floors import shrink_floor
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.daemon.record import DecisionRecord
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


class Reconciler:
    def __init__(
        self, settings: Settings, actuator: Actuator, may_write: Callable[[], bool]
    ) -> None:
        self._settings, self._actuator, self._may_write = settings, actuator, may_write
        self._most = configured_limits(settings).allowed.high
        self._in_force: PoolSizes | None = None
        self._wanted: DecisionRecord | None = None
        self._unwritten = False
        # The sizes that the last decision saw, while it may still shrink them. A pool that
        # someone has raised since then waits for the next decision.
        self._may_shrink_from: PoolSizes | None = None

    @property
    def in_force(self) -> PoolSizes | None:
        """The sizes as last read or written."""
        return self._in_force

    @property
    def asked_for(self) -> PoolSizes | None:
        """The sizes in force, with any growth that is not written yet."""
        return self._target(self._in_force)

    def observe(self, pools: Pools) -> bool:
        """Take note of the pools as they were just read. True if someone else changed them."""
        before = self._in_force
        self._in_force = pools.pretended or pools.sizes or before
        settled = None if self._unwritten or pools.paused else self._wanted
        return bool(settled and self._in_force not in (None, before, settled.sizes))

    def assume(self, sizes: PoolSizes | None) -> None:
        """Sizes known some other way, for pools that cannot be read."""
        self._in_force = self._in_force or sizes

    def want(self, record: DecisionRecord, pools: Pools | None, *, fresh: bool = False) -> None:
        """Only a `fresh` decision, one just made on good data, may shrink a pool."""
        self._wanted, self._may_shrink_from = record, self._in_force if fresh else None
        # Repeating old sizes to pools that cannot be read might undo an operator's growth.
        self._unwritten = self._unwritten or fresh or bool(pools and pools.sizes)

    def apply(self, pools: Pools | None, poll: Measurement | None) -> PoolSizes | None:
        """Write, if anything is due, and return the sizes then in force. May raise."""
        floor = shrink_floor(self._settings, poll) if poll else None
        if floor is None or (pools and pools.paused):
            self._may_shrink_from = None
        target = self._target(self._lowest(floor))
        if not (pools and self._wanted and target) or pools.paused:
            return None
        if target == self._in_force and not self._unwritten:
            return None
        self._unwritten = True
        resize = Resize(target, self._wanted.decision.reason, poll.busy_pods if poll else None)
        self._in_force, self._unwritten = self._actuator.write(resize, self._may_write), False
        if self._in_force == target:  # else the actuator spared a busy pod, and we try again
            self._may_shrink_from = None
        return self._in_force

    def _lowest(self, floor: PoolSizes | None) -> PoolSizes | None:
        """How far each pool may shrink now."""
        if not (self._in_force and self._may_shrink_from and floor):
            return self._in_force
        pools = zip(self._in_force, self._may_shrink_from, floor, strict=True)
        return tuple(size if size > seen else min(size, busy) for size, seen, busy in pools)

    def _target(self, lowest: PoolSizes | None) -> PoolSizes | None:
        if not (self._wanted and lowest):
            return self._wanted.sizes if self._wanted else lowest
        # Where one pool cannot shrink as planned, another grows only into the room that is left.
        wanted = self._wanted.sizes
        target = [*map(min, map(max, wanted, lowest), self._in_force or lowest)]
        for index, (size, most) in enumerate(zip(wanted, self._most, strict=True)):
            room = self._settings.farm.servers - sum(target)
            # A held decision may keep a size above the maximum, but nothing grows to one.
            target[index] += max(min(min(size, most) - target[index], room), 0)
        return tuple(target)
