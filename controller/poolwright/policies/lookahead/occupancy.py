"""The jobs running in each pool: as counted or, with no count, as past arrivals imply."""

import math
from dataclasses import dataclass, replace

from poolwright.model.transient import Start
from poolwright.model.types import Loads
from poolwright.policies.base import Reading
from poolwright.policies.job_length import NEVER_NONE


@dataclass(frozen=True)
class Occupancy:
    premium: float = 0
    basic: float = 0
    premium_variance: float = 0
    basic_variance: float = 0
    counted: bool = False
    by_class: bool = False  # and not by pool, since the pools' sizes were not known
    time: float = -1e99  # so long ago that a first estimate is the steady state

    @property
    def total(self) -> float:
        return self.premium + self.basic

    def start(self, premium_slots: float) -> Start:
        """`premium_slots` places the jobs, if their pools are not known."""
        jobs = self._by_pool(premium_slots)
        variance = Loads(jobs.premium_variance, jobs.basic_variance)
        return Start(Loads(jobs.premium, jobs.basic), variance)

    def after(self, reading: Reading, job_length: float, slots: int) -> "Occupancy":
        if reading.busy and any(reading.busy):
            return Occupancy(reading.busy[0], reading.busy[1], counted=True, time=reading.end)
        jobs = self._by_pool(reading.sizes[0] * slots) if reading.sizes else self
        if reading.end != self.time:
            jobs = jobs._estimate(reading, job_length, slots)
        if reading.busy and jobs.total < NEVER_NONE:
            return Occupancy(counted=True, time=reading.end)
        return jobs

    def _by_pool(self, premium_slots: float) -> "Occupancy":
        if not self.by_class or self.premium <= premium_slots:
            return replace(self, by_class=False) if self.by_class else self
        variance = self.premium_variance + self.basic_variance
        return Occupancy(premium_slots, self.total - premium_slots, 0, variance, time=self.time)

    def _estimate(self, reading: Reading, job_length: float, slots: int) -> "Occupancy":
        elapsed = max(reading.end - self.time, reading.end - reading.start)
        stay, gone = math.exp(-elapsed / job_length), -math.expm1(-elapsed / job_length)
        arrived = [rate * job_length * gone for rate in reading.rates]
        # The arrivals were counted, so only their fates are in doubt.
        doubt = 1 - job_length * gone / elapsed
        sizes = reading.sizes or (math.inf, math.inf)

        def pool(busy: float, variance: float, new: float, size: float) -> tuple[float, float]:
            left = busy * stay
            variance = variance * stay**2 + left * gone + new * doubt
            return _capped(left + new, variance, max(size * slots, left))

        premium = pool(self.premium, self.premium_variance, arrived[0], sizes[0])
        spilled = max(self.premium * stay + arrived[0] - premium[0], 0)
        basic = pool(self.basic, self.basic_variance, arrived[1] + spilled, sizes[1])
        return Occupancy(
            premium[0], basic[0], premium[1], basic[1], False, not reading.sizes, reading.end
        )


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
