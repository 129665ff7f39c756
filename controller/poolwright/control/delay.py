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

    def note(self, wanted: PoolSizes, now: float, delay: float) -> None:
        part = int(now / delay * _PARTS) % (_PARTS + 1)
        replaced = (self.sizes[:, part] <= wanted) | (now - self.times[:, part] >= delay)
        self.sizes[replaced, part] = np.array(wanted)[replaced]
        self.times[replaced, part] = now

    def largest(self, now: float, delay: float) -> PoolSizes:
        recent = np.abs(now - self.times) < delay  # a clock that stepped back must not pin them
        return tuple((self.sizes * recent).max(axis=1).astype(int).tolist())
