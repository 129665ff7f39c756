"""One simulated pool: servers that boot, run jobs and drain.

Single servers are not tracked. A pool is a count of servers and a heap of the times at which its
jobs end. A server that is removed while it is busy drains: it is paid for until its jobs end.
"""

import math
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush

from poolwright.settings.farm import FarmSettings

# Called with (from, until, servers) for every stretch of time in which servers were powered.
Meter = Callable[[float, float, int], None]


class SimulatedPool:
    def __init__(self, farm: FarmSettings, size: int, now: float, meter: Meter) -> None:
        self._slots, self._boot = farm.slots_per_server, farm.boot_time.total_seconds()
        self._meter, self._metered = meter, now  # power is metered up to that time
        self.size = self.ready = size  # `size` counts the booting servers too
        self.booting: deque[list[float]] = deque()  # [ready time, servers], soonest first
        # A heap of end times, at most one for each ready slot. A finished job stays in it until
        # another takes its slot or the pool is settled.
        self.ends: list[float] = []
        # Jobs beyond the ready slots, latest end first. They all end before those in `ends`.
        self._draining: list[float] = []

    @property
    def capacity(self) -> int:
        return self.ready * self._slots

    @property
    def next_boot(self) -> float:
        return self.booting[0][0] if self.booting else math.inf

    def settle(self, now: float) -> int:
        """Meter the power used up to `now`, and return the number of running jobs."""
        self._meter(self._metered, now, self.size)
        ends, draining = self.ends, self._draining
        if draining:
            for end in draining[:: self._slots]:  # jobs pack onto the fewest servers
                self._meter(self._metered, min(end, now), 1)
            while draining and draining[-1] <= now:
                draining.pop()
        self._metered = now
        while ends and ends[0] <= now:
            heappop(ends)
        return len(ends) + len(draining)

    def resize(self, size: int, now: float) -> int:
        """Return the number of servers started."""
        if size == self.size:
            return 0
        self.settle(now)
        change, started = size - self.size, 0
        self.size = size
        if change > 0:
            # A draining server is still on, so it is taken back with no boot or start cost.
            started = max(change - math.ceil(len(self._draining) / self._slots), 0)
            if started and self._boot:
                self.booting.append([now + self._boot, started])
                change -= started
        while change < 0 and self.booting:
            cancelled = int(min(-change, self.booting[-1][1]))
            self.booting[-1][1] -= cancelled
            change += cancelled
            if not self.booting[-1][1]:
                self.booting.pop()
        self._set_ready(self.ready + change)
        return started

    def finish_boot(self) -> None:
        now, servers = self.booting.popleft()
        if self._draining:
            self.settle(now)
        self._set_ready(self.ready + int(servers))

    def retire(self) -> None:
        """End the next jobs to finish, and remove their single-use servers."""
        now = self.ends[0]
        self._meter(self._metered, now, self.size)
        self._metered = now
        while self.ends and self.ends[0] == now:
            heappop(self.ends)
            self.size -= 1
            self.ready -= 1

    def _set_ready(self, ready: int) -> None:
        self.ready = ready
        ends, draining, capacity = self.ends, self._draining, self.capacity
        while draining and len(ends) < capacity:
            heappush(ends, draining.pop(0))
        if len(ends) > capacity:
            draining[:0] = reversed([heappop(ends) for _ in range(len(ends) - capacity)])
