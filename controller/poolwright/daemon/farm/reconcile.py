"""Keeps the pools at the sizes of the last decision, through failed writes, drift and pauses.

Growth is safe to repeat at any poll. A shrink is not, since the data behind it grows old, so it is
retried only while every poll since its decision has been good.
"""

from collections.abc import Callable

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.control.shrinking import data_allows_shrink, sizes_to_write
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


class Reconciler:
    def __init__(
        self, settings: Settings, actuator: Actuator, may_write: Callable[[], bool]
    ) -> None:
        self._settings, self._actuator, self._may_write = settings, actuator, may_write
        self._most: PoolSizes | None = None  # the platform's own limit, as last read
        self.in_force: PoolSizes | None = None  # the sizes as last read or written
        self._wanted: DecisionRecord | None = None
        self._unwritten = False  # whether the wanted sizes still have to be written
        # The sizes that the last decision saw, while it may still shrink them.
        self._may_shrink_from: PoolSizes | None = None

    @property
    def asked_for(self) -> PoolSizes | None:
        """The sizes in force, with any growth that is not written yet."""
        return self._target(None)

    def observe(self, pools: Pools) -> bool:
        """Take note of the pools as they were just read. True if someone else changed them."""
        before, self._most = self.in_force, pools.most
        self.in_force = pools.pretended or pools.sizes or before
        if not self._wanted or self._unwritten or pools.paused:
            return False  # a difference is no drift until we have written the sizes
        return self.in_force not in (None, before, self._wanted.sizes)

    def assume(self, sizes: PoolSizes | None) -> None:
        """For pools that cannot be read, take the sizes from a gauge or the saved state."""
        self.in_force = self.in_force or sizes

    def want(
        self, record: DecisionRecord, pools: Pools | None, *, may_shrink: bool = False
    ) -> None:
        """Aim at the sizes of `record`. Only a decision that was just made may shrink."""
        self._wanted, self._may_shrink_from = record, self.in_force if may_shrink else None
        # Repeating old sizes to pools that cannot be read might undo an operator's growth.
        self._unwritten = self._unwritten or may_shrink or bool(pools and pools.sizes)

    def apply(self, pools: Pools | None, poll: Measurement | None) -> PoolSizes | None:
        """Write, if anything is due, and return the sizes then in force. May raise."""
        if not data_allows_shrink(self._settings, poll) or (pools and pools.paused):
            self._may_shrink_from = None
        target = self._target(poll)
        if not (pools and self._wanted and target) or pools.paused:
            return None
        if target == self.in_force and not self._unwritten:
            return None
        self._unwritten = True
        resize = Resize(target, self._wanted.decision.reason, poll.busy_pods if poll else None)
        self.in_force, self._unwritten = self._actuator.write(resize, self._may_write), False
        if self.in_force == target:  # else the actuator spared a busy pod, and we try again
            self._may_shrink_from = None
        return self.in_force

    def _target(self, poll: Measurement | None) -> PoolSizes | None:
        """The sizes that are safe to write now. Without a poll, no pool shrinks."""
        if not self._wanted:
            return self.in_force
        wanted, in_force = self._wanted.sizes, self.in_force
        if not in_force:
            return wanted
        seen = self._may_shrink_from
        return sizes_to_write(self._settings, wanted, in_force, seen, poll, self._most)
