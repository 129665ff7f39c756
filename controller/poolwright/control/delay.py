"""The scale-down delay: a pool shrinks only to the largest size that was recently wanted.

The delay is divided into a fixed number of time slots, and a ring buffer keeps the peak of each.
So the saved state has the same size, however many epochs the delay spans.
"""

from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array, PoolSizes

_SLOTS = 64


@dataclass
class RecentPeaks:
    sizes: Array  # [pool, slot]
    times: Array

    @classmethod
    def empty(cls, pools: int) -> "RecentPeaks":
        return cls(*np.zeros((2, pools, _SLOTS + 1)))

    def floor(
        self, wanted: PoolSizes, current: PoolSizes | None, now: float, delay: float
    ) -> PoolSizes:
        """Note what is wanted now, and return the sizes that the delay still keeps."""
        if current and not self.times.any():
            self._note(current, now, delay)  # the sizes that we found at the start count as wanted
        self._note(wanted, now, delay)
        recent = np.abs(now - self.times) < delay  # a clock that stepped back must not pin them
        largest = (self.sizes * recent).max(axis=1).astype(int).tolist()
        return tuple(map(min, largest, current or wanted))

    def _note(self, wanted: PoolSizes, now: float, delay: float) -> None:
        slot = int(now / delay * _SLOTS) % (_SLOTS + 1)
        replaced = (self.sizes[:, slot] <= wanted) | (now - self.times[:, slot] >= delay)
        self.sizes[replaced, slot] = np.array(wanted)[replaced]
        self.times[replaced, slot] = now
