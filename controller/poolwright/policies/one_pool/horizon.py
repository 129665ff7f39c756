"""The time that one decision governs: from a boot ahead, for as long as its number stands."""

import math
from dataclasses import dataclass

from poolwright.settings import Settings


@dataclass(frozen=True)
class Horizon:
    """In seconds."""

    epoch: float
    boot: float
    stands: float

    @classmethod
    def of(cls, settings: Settings) -> "Horizon":
        epoch, control = settings.control.epoch.total_seconds(), settings.control
        stands = max(epoch, control.min_write_interval.total_seconds())
        return cls(epoch, settings.farm.boot_time.total_seconds(), stands)

    @property
    def end(self) -> float:
        return self.boot + self.stands

    @property
    def middle(self) -> float:
        """Never under an epoch, since nothing sooner is observed."""
        return max(self.boot + self.stands / 2, self.epoch)

    @property
    def boot_epochs(self) -> int:
        return math.ceil(self.boot / self.epoch)

    def weight(self, age: float) -> float:
        """The share of the governed time that lies nearest to a reading this long after."""
        overlap = min(age + self.epoch / 2, self.end) - max(age - self.epoch / 2, self.boot)
        return max(overlap, 0) / self.stands
