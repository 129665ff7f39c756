"""All that one pool has learnt. The names and shapes of the fields are its saved format."""

from dataclasses import dataclass, field

import numpy as np

from poolwright.forecast.activity import Activity
from poolwright.forecast.recurring import RecurringBatches
from poolwright.forecast.seasonal import SeasonalMemory
from poolwright.model.types import Array
from poolwright.policies.job_count import JobCount
from poolwright.policies.job_length import JobLength
from poolwright.policies.one_pool.bottleneck import Bottleneck
from poolwright.policies.one_pool.congestion import Congestion, is_stalled
from poolwright.policies.one_pool.goal import GoalTracker
from poolwright.policies.one_pool.need import NeedMemory
from poolwright.policies.one_pool.short_jobs import ShortJobs

_RECENT_EPOCHS = 256  # a boot or a goal's time of more epochs than this is cut short


def _recent() -> Array:
    return np.zeros(_RECENT_EPOCHS)


@dataclass
class PoolMemory:
    forecast: SeasonalMemory = field(default_factory=lambda: SeasonalMemory.start(1))
    activity: Activity = field(default_factory=Activity)
    need: NeedMemory = field(default_factory=NeedMemory.start)
    recurring: RecurringBatches = field(default_factory=RecurringBatches)
    jobs: JobCount = field(default_factory=lambda: JobCount.start(1))
    length: JobLength = field(default_factory=JobLength)
    congestion: Congestion = field(default_factory=Congestion)
    bottleneck: Bottleneck = field(default_factory=Bottleneck)
    short_jobs: ShortJobs = field(default_factory=ShortJobs)
    goal: GoalTracker = field(default_factory=GoalTracker)
    batch_jobs: float = 0  # of recurring batches, that should still be running
    # For each recent epoch, the newest first.
    counts: Array = field(default_factory=_recent)  # its arrivals
    batch_counts: Array = field(default_factory=_recent)  # those of them that recur
    sizes: Array = field(default_factory=_recent)  # the size that the pool really had at its end

    @property
    def is_stalled(self) -> bool:
        return is_stalled(self.congestion.stuck, self.jobs)
