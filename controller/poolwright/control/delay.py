"""The scale-down delay: remember the largest size that each pool recently wanted."""

from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array, PoolSizes

# The delay is kept in this many parts, so that its memory is the same at any epoch.
_PARTS = 64


@dataclass
class RecentPeaks:
    sizes: Array  # [pool, part]
    times: Array

    @classmethod
    def empty(cls, pools: int) -> "RecentPeaks":
        return cls(*np.zeros((2, pools, _PARTS + 1)))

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
        part = int(now / delay * _PARTS) % (_PARTS + 1)
        replaced = (self.sizes[:, part] <= wanted) | (now - self.times[:, part] >= delay)
        self.sizes[replaced, part] = np.array(wanted)[replaced]
        self.times[replaced, part] = now
