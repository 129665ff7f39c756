"""Follows the jobs of one pool: how many are present, how long they run, and what holds them up.

Each of these depends on the others, and on the slots that the jobs really met. This module works
out those slots from the sizes of recent epochs, and updates the estimates in the right order.
"""

import math

from poolwright.model.pool_plan import is_reused_queue, jobs_wait
from poolwright.policies.base import Reading
from poolwright.policies.job_count import Capacity, JobCount
from poolwright.policies.one_pool.backlog import lasting_load
from poolwright.policies.one_pool.congestion import Congestion, Slots
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.memory import PoolMemory
from poolwright.policies.one_pool.short_jobs import with_credible_arrivals, with_credible_demand
from poolwright.settings import Settings

# A server must be working once it has been asked for through this many boots and seconds more.
_SLOWEST_BOOTS, _SLOWEST_SECONDS = 3, 600
_GAP_EPOCHS = 4  # after more than this many without a reading, congestion is worked out afresh


class JobTracker:
    def __init__(self, settings: Settings, horizon: Horizon) -> None:
        self._settings, self._horizon = settings, horizon
        self._waits = jobs_wait(settings)

    def learn(self, memory: PoolMemory, reading: Reading) -> None:
        before, jobs = memory.jobs, self.count(memory, reading)
        has_both_ends = before.precedes(reading) and before.counted and jobs.counted
        shows_throughput = has_both_ends and reading.rates and reading.waiting is not None
        if shows_throughput and self._waits:
            memory.bottleneck.update(before, jobs, reading.seconds)
        if not memory.bottleneck.is_suspected:  # or else jobs are slow only because we add servers
            memory.length.update(before, jobs, reading, memory.length.seconds(self._settings))
        length = memory.length.seconds(self._settings)
        memory.congestion = self.congestion(memory, reading, jobs, length)
        memory.jobs = jobs
        if not memory.is_stalled:
            memory.short_jobs.learn(jobs)

    def may_have_short_jobs(self, memory: PoolMemory, reading: Reading) -> bool:
        """Whether the jobs of this queue may be too short for its signals to show their length."""
        if reading.rates or not is_reused_queue(self._settings):
            return False
        length = memory.length.seconds(self._settings)
        return memory.short_jobs.are_possible(length, self._horizon.epoch)

    def real_size(self, reading: Reading) -> int:
        """The size that the jobs really met, or that of the whole farm if it is not known."""
        sizes = reading.actual or (None if reading.pretended else reading.sizes)
        return sizes[0] if sizes else self._settings.farm.servers

    def count(self, memory: PoolMemory, reading: Reading) -> JobCount:
        settings, slots = self._settings, self._settings.farm.slots_per_server
        capacity = Capacity(None, self._waits)
        if not settings.single_use:
            # A server is ready if it was asked for through the whole of the last boot.
            size = self.real_size(reading)
            known_epochs = self._horizon.boot_epochs if memory.jobs.precedes(reading) else 0
            earlier = memory.sizes[:known_epochs]
            # A server that was just removed may still be finishing its job.
            most = max(size, *memory.sizes[:2]) if reading.actual else settings.farm.servers
            ready = min([size, *earlier.tolist()])
            capacity = Capacity(
                (ready * slots,), self._waits, most * slots, memory.congestion.stuck
            )
        length, is_known = memory.length.seconds(settings), memory.length.is_known(settings)
        jobs = memory.jobs.after(reading, length, capacity, is_known)
        if self.may_have_short_jobs(memory, reading):
            return with_credible_arrivals(jobs, reading.seconds, length)
        return jobs

    def congestion(
        self, memory: PoolMemory, reading: Reading, jobs: JobCount, length: float
    ) -> Congestion:
        horizon, before, congestion = self._horizon, memory.jobs, memory.congestion
        if reading.end - before.time > _GAP_EPOCHS * max(reading.seconds, horizon.epoch):
            before, congestion = jobs, Congestion()  # what happened in a gap is not known
        seconds = max(reading.end - before.time, reading.seconds)
        # New jobs wait for a boot under any policy. Long ones then really need their slots later.
        new_jobs = jobs.arrived + float(memory.counts[: horizon.boot_epochs + 1].sum())
        new_and_waiting = min(new_jobs, max(jobs.waiting, before.waiting))
        ordinary = new_and_waiting * math.exp(-horizon.end / length)
        slots = self._slots(memory, reading, jobs, length)
        is_suspected = memory.bottleneck.is_suspected
        congestion = congestion.after(before, jobs, length, seconds, slots, ordinary, is_suspected)
        if self.may_have_short_jobs(memory, reading):
            return with_credible_demand(congestion, jobs)
        return congestion

    def _slots(self, memory: PoolMemory, reading: Reading, jobs: JobCount, length: float) -> Slots:
        horizon, per_server = self._horizon, self._settings.farm.slots_per_server
        in_use = jobs.running
        if jobs.waiting and not jobs.counted:  # the set length may be wrong, hence the margin
            in_use = 2 * min(lasting_load(memory.counts, horizon.epoch, length), jobs.running) + 2
        if self._settings.single_use:
            return Slots(asked=0, in_use=in_use)  # spares say nothing of the slots that work
        is_size_known = reading.actual or (reading.sizes and not reading.pretended)
        if not is_size_known:
            return Slots(in_use=in_use)
        size = min([self.real_size(reading), *(reading.ready or ())])
        epochs = math.ceil((_SLOWEST_BOOTS * horizon.boot + _SLOWEST_SECONDS) / horizon.epoch)
        has_seen_enough = memory.need.seconds >= epochs * horizon.epoch
        long_asked = min(size, memory.sizes[:epochs].min()) if has_seen_enough else 0
        return Slots(size * per_server, float(long_asked) * per_server, in_use)
