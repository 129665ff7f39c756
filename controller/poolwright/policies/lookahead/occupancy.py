"""The jobs running in each pool: as counted or, with no count, as past arrivals imply."""

import math
from dataclasses import dataclass

from poolwright.model.transient import Start
from poolwright.model.types import Loads
from poolwright.policies.base import Reading

_NEVER_NONE = 20  # where this many jobs should be running, a count of 0 is a broken gauge


@dataclass(frozen=True)
class Occupancy:
    premium: float = 0
    basic: float = 0
    premium_variance: float = 0
    basic_variance: float = 0
    counted: bool = False
    time: float = -1e99  # so long ago that a first estimate is the steady state

    @property
    def start(self) -> Start:
        variance = Loads(self.premium_variance, self.basic_variance)
        return Start(Loads(self.premium, self.basic), variance)

    def after(self, reading: Reading, job_length: float, slots: int) -> "Occupancy":
        if reading.busy and any(reading.busy):
            return Occupancy(*reading.busy, counted=True, time=reading.end)
        estimate = self._estimate(reading, job_length, slots)
        if reading.busy and estimate.premium + estimate.basic < _NEVER_NONE:
            return Occupancy(counted=True, time=reading.end)
        return estimate

    def _estimate(self, reading: Reading, job_length: float, slots: int) -> "Occupancy":
        if reading.end == self.time:
            return self
        elapsed = max(reading.end - self.time, reading.end - reading.start)
        stay = math.exp(-elapsed / job_length)
        arrived = [rate * job_length * (1 - stay) for rate in reading.rates]
        # The arrivals were counted, so only their fates are in doubt.
        doubt = 1 - job_length * (1 - stay) / elapsed
        sizes = reading.sizes or (0, math.inf)

        def pool(busy: float, variance: float, new: float, size: float) -> tuple[float, float]:
            left = busy * stay
            variance = variance * stay**2 + left * (1 - stay) + new * doubt
            return _capped(left + new, variance, max(size * slots, left))

        premium = pool(self.premium, self.premium_variance, arrived[0], sizes[0])
        spilled = max(self.premium * stay + arrived[0] - premium[0], 0)
        basic = pool(self.basic, self.basic_variance, arrived[1] + spilled, sizes[1])
        return Occupancy(premium[0], basic[0], premium[1], basic[1], time=reading.end)


def _capped(mean: float, variance: float, most: float) -> tuple[float, float]:
    """The mean and variance of the lesser of a normal variable and `most`."""
    deviation = math.sqrt(max(variance, 0))
    if abs(most - mean) >= 6 * deviation:
        return (mean, deviation**2) if mean < most else (most, 0)
    z = (most - mean) / deviation
    below, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2) / math.sqrt(math.tau)
    short = z * below + density
    spread = max((z * z + 1) * below + z * density - short**2, 0)
    return max(most - deviation * short, 0), variance * spread
