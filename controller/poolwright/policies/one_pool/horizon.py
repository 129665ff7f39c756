"""The time that one decision governs: from a boot ahead, for as long as its number lasts."""

import math
from dataclasses import dataclass

from poolwright.model.pool_plan import replacement_seconds
from poolwright.settings import Settings


@dataclass(frozen=True)
class Horizon:
    """All times are seconds from the decision."""

    epoch: float
    boot: float  # until a server that is asked for can take a job
    lasts: float  # until the size may be changed again

    @classmethod
    def of(cls, settings: Settings) -> "Horizon":
        epoch, control = settings.control.epoch.total_seconds(), settings.control
        lasts = max(epoch, control.min_write_interval.total_seconds())
        return cls(epoch, replacement_seconds(settings), lasts)

    @property
    def end(self) -> float:
        return self.boot + self.lasts

    @property
    def middle(self) -> float:
        """The time for which the need is forecast. Nothing sooner than an epoch is observed."""
        return max(self.boot + self.lasts / 2, self.epoch)

    @property
    def shortage(self) -> float:
        """How long a job waits for a new server, if that is asked for at the next poll."""
        return self.boot + self.lasts / 2 - self.epoch / 4

    @property
    def boot_epochs(self) -> int:
        return math.ceil(self.boot / self.epoch)

    def weight(self, age: float) -> float:
        """The share of the governed time that lies nearest to a reading this long after."""
        overlap = min(age + self.epoch / 2, self.end) - max(age - self.epoch / 2, self.boot)
        return max(overlap, 0) / self.lasts
