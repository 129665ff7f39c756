"""The running score: Poolwright's sizes beside another autoscaler's, on the same jobs.

In a dry run the other autoscaler sizes the real pool. No job meets our sizes, so what they would
have done is estimated from the real pool's gauges. The demo simulates both pools instead.
"""

from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from poolwright.control.measurement import Measurement
from poolwright.daemon.farm.totals import energy_cost_per_hour
from poolwright.model.money import power_watts
from poolwright.model.pool_plan import jobs_wait, replacement_seconds
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


class Usage(NamedTuple):
    """One farm at one poll."""

    size: float  # the number that is set, which for single use counts only the spares
    servers: float  # all that are paid for, booting or not
    busy: float
    waiting: float
    is_short: bool  # jobs wait or, where they cannot, a new one would be turned away

    @classmethod
    def of(
        cls, settings: Settings, size: float, busy: float, waiting: float, is_short: bool
    ) -> "Usage":
        farm = settings.farm
        if settings.single_use:
            servers = min(size + (busy + waiting) / farm.slots_per_server, farm.servers)
        else:  # a server that has been removed is paid for until its jobs end
            servers = max(size, busy / farm.slots_per_server)
        return cls(size, servers, busy, waiting, is_short)


class Account(NamedTuple):
    """The totals of one of the two farms that are compared."""

    server_seconds: float = 0
    cost: float = 0  # rent, energy and starts
    short_seconds: float = 0
    waiting_job_seconds: float = 0
    last: Usage | None = None

    def after(self, usage: Usage, poll: Measurement, settings: Settings, price: float) -> "Account":
        farm, seconds = settings.farm, poll.covered_seconds
        watts = power_watts(settings, usage.servers, usage.busy)
        rent = usage.servers * farm.server_cost_per_hour
        hourly = rent + energy_cost_per_hour(settings, watts, price)
        starts = max(usage.servers - (self.last or usage).servers, 0)
        if settings.single_use:
            starts = max(starts, poll.total_arrivals)
        return Account(
            self.server_seconds + usage.servers * seconds,
            self.cost + hourly * seconds / 3600 + starts * farm.start_cost,
            self.short_seconds + usage.is_short * seconds,
            self.waiting_job_seconds + usage.waiting * seconds,
            usage,
        )


@dataclass(frozen=True)
class RunningScore:
    other_name: str  # as a page shows it
    seconds: float = 0  # in which both sides were known
    jobs: float = 0  # that arrived in that time, if they are counted
    ours: Account = field(default_factory=Account)
    other: Account = field(default_factory=Account)

    def totals_by_side(self) -> dict[str, dict[str, float]]:
        return {
            side: {name: value for name, value in account._asdict().items() if name != "last"}
            for side, account in (("poolwright", self.ours), ("other", self.other))
        }

    def after(
        self, ours: Usage, other: Usage, poll: Measurement, settings: Settings, price: float
    ) -> "RunningScore":
        return RunningScore(
            self.other_name,
            self.seconds + poll.covered_seconds,
            self.jobs + poll.total_arrivals,
            self.ours.after(ours, poll, settings, price),
            self.other.after(other, poll, settings, price),
        )


class Comparison(Protocol):
    other_name: str

    def compare(
        self, now: float, poll: Measurement, ours: PoolSizes, actual: PoolSizes, job_seconds: float
    ) -> tuple[Usage, Usage]:
        """Return the usage of our farm and of the other. The poll must have the busy gauges."""


class DryRunComparison:
    other_name = "The real pool"

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._ours, self._real = _Estimate(settings), _Estimate(settings)

    def compare(
        self, now: float, poll: Measurement, ours: PoolSizes, actual: PoolSizes, job_seconds: float
    ) -> tuple[Usage, Usage]:
        if not self._ours.sizes:  # we would have taken over the real pool's servers
            self._ours.sizes.append((now, sum(actual)))
        if jobs_wait(self._settings) and poll.waiting:
            waiting = poll.total_waiting
            real = Usage.of(self._settings, sum(actual), poll.total_busy, waiting, waiting > 0)
        else:  # the gauges do not show a shortage, so both sides are estimated alike
            real = self._real.usage(now, poll, sum(actual), job_seconds)
        return self._ours.usage(now, poll, sum(ours), job_seconds), real


def can_be_scored(settings: Settings) -> bool:
    """Shared nodes are paid for whole, and no gauge says how many of them run."""
    return settings.farm.servers_per_node == 1


class _Estimate:
    """What the real pool's jobs would do at other sizes."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._waits = settings, jobs_wait(settings)
        self._boot = settings.farm.boot_time.total_seconds()
        if settings.single_use:
            self._boot = replacement_seconds(settings)
        # Each poll within the last boot time has an entry: (time, size) and (time, jobs admitted).
        self.sizes: deque[tuple[float, int]] = deque()
        self._admitted: deque[tuple[float, float]] = deque()
        self._real_jobs: float | None = None  # at the last poll
        self._extra_jobs = 0.0  # present at these sizes, beyond those in the real pool

    def usage(self, now: float, poll: Measurement, size: int, job_seconds: float) -> Usage:
        # The size was set at the poll before, and a server serves once it has been on for a boot.
        self.sizes.append((now, size))
        while len(self.sizes) > 1 and self.sizes[0][0] <= now - self._boot:
            self.sizes.popleft()
        slots = min(earlier for _, earlier in self.sizes) * self._settings.farm.slots_per_server
        turnover = poll.covered_seconds / job_seconds  # the jobs that one slot finishes in a poll
        if self._settings.single_use:
            wanted = self._spares_wanted(now, poll, slots, turnover)
            jobs = poll.total_busy + poll.total_waiting
            busy = max(jobs - max(wanted - slots, 0), 0)
        else:
            wanted = self._slots_wanted(poll, slots, turnover)
            busy = min(wanted, slots)
        # These are means and not counts, so half a job is rounded to one. Where no queue can be
        # seen, a pool counts as short when it is full.
        sees_queue = self._waits and (self._settings.single_use or poll.waiting)
        is_short = wanted > 0 and wanted >= slots + (0.5 if sees_queue else -0.5)
        waiting = max(wanted - slots, 0) if self._waits else 0
        return Usage.of(self._settings, size, busy, waiting, is_short)

    def _slots_wanted(self, poll: Measurement, slots: float, turnover: float) -> float:
        """Both pools get the same jobs, and each finishes them in proportion to its busy slots.

        So jobs = real jobs + extra jobs + (real busy - min(jobs, slots)) * turnover. Solving that
        for `jobs` (a backward Euler step) is stable for jobs far shorter than a poll too.
        """
        busy, waiting = poll.total_busy, poll.total_waiting
        extra = self._extra_jobs + sum(poll.rejected.values())
        unfinished = busy + waiting + extra + busy * turnover
        jobs = max(unfinished / (1 + turnover), unfinished - slots * turnover, 0)
        self._extra_jobs = (jobs if self._waits else min(jobs, slots)) - busy - waiting
        return jobs

    def _spares_wanted(
        self, now: float, poll: Measurement, spares: float, turnover: float
    ) -> float:
        """A job's server is replaced a boot later, so each job of the last boot time takes one."""
        busy = poll.total_busy
        jobs, before = busy + poll.total_waiting, self._real_jobs
        self._real_jobs, arrived = jobs, poll.total_arrivals
        if not poll.arrivals and before is not None:  # no counter
            arrived = jobs - before + busy * turnover
        while self._admitted and self._admitted[0][0] <= now - self._boot:
            self._admitted.popleft()

        def within_boot(time: float) -> float:
            """The share of the poll that ended at `time` which lies within the last boot time."""
            return min((time - now + self._boot) / poll.covered_seconds, 1)

        earlier = sum(count * within_boot(time) for time, count in self._admitted)
        wanted = max(earlier + arrived * within_boot(now), 0)
        refused = 0 if self._waits else max(wanted - spares, 0)
        self._admitted.append((now, arrived - refused))
        return wanted
