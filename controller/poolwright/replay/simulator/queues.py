"""Simulated farms of one pool in which jobs wait, or in which a server is used once.

Each kind extends the one before it: a queue, then single-use servers that a platform replaces, then
single-use servers that share nodes.
"""

import math
from collections import deque
from collections.abc import Iterator
from heapq import heappop, heappush, heapreplace

import numpy as np

from poolwright.model.pool_plan import jobs_wait, pool_of
from poolwright.model.types import PoolSizes
from poolwright.replay.simulator.farm import SimulatedFarm
from poolwright.replay.simulator.jobs import Jobs
from poolwright.replay.simulator.ledger import Ledger
from poolwright.replay.simulator.platform import next_sync, plan_removals, seat_job, whole_nodes
from poolwright.settings import Settings


def open_farm(
    settings: Settings,
    batches: Iterator[Jobs],
    sizes: PoolSizes,
    now: float,
    ledger: Ledger | None = None,
    spills: bool = True,
) -> SimulatedFarm:
    """Return the kind of farm that the settings describe."""
    kind = SimulatedFarm
    if settings.single_use:
        kind = _NodeFarm if settings.farm.servers_per_node > 1 else _SingleUseFarm
    elif jobs_wait(settings):
        kind = _QueueFarm
    return kind(settings, batches, sizes, now, ledger, spills)


class _QueueFarm(SimulatedFarm):
    """Jobs wait for a free slot, and start in order of arrival."""

    def _set_up(self, settings: Settings) -> None:
        self._queue: deque[tuple[float, float]] = deque()  # (arrival, end if it had not waited)
        self._unbooked: list[tuple[float, float, float]] = []  # (arrival, that end, wait)
        self._last_growth = self.now  # no job can start on a new slot before this time
        self._most_servers = settings.farm.servers
        self._refuses = pool_of(settings).when_full == "refuse"
        self._sync_period = pool_of(settings).sync_period.total_seconds()
        self._pool = self._pools[0]

    @property
    def waiting(self) -> tuple[int, ...]:
        return () if self._refuses else (len(self._queue),)

    def close(self, end: float) -> None:
        """A job that is still in the queue has waited until the end."""
        self.run_until(end)
        self._unbooked += [(time, ends, end - time) for time, ends in self._queue]
        self._book_started()

    def _apply_sizes(self) -> None:
        super()._apply_sizes()
        self._last_growth = self.now
        self._serve(self.now)

    def _advance(self, end: float) -> None:
        super()._advance(end)
        self._serve(end)

    def _finish_boots(self, now: float) -> None:
        self._serve(now)
        super()._finish_boots(now)
        self._last_growth = now

    def _dispatch(self, first: int, stop: int) -> None:
        self._queue.extend(zip(self._times[first:stop], self._ends[first:stop], strict=True))
        self._serve(self._times[stop - 1])

    def _serve(self, until: float) -> None:
        """Start each job at the first moment, up to `until`, at which a slot is free."""
        queue, ends, slots = self._queue, self._pool.ends, self._pool.capacity
        while queue:
            time, end = queue[0]
            if len(ends) < slots:
                start = max(time, self._last_growth)
                heappush(ends, start + (end - time))
            elif ends and ends[0] <= until:
                start = max(time, ends[0])
                heapreplace(ends, start + (end - time))
            else:
                return
            queue.popleft()
            self._unbooked.append((time, end, start - time))

    def _book(self, batch: Jobs) -> None:
        self._book_started()  # the batch's other jobs are still waiting

    def _book_started(self) -> None:
        if self._ledger and self._unbooked:
            times, ends, waits = np.array(self._unbooked).T
            self._ledger.book_jobs(Jobs(times, ends, np.zeros(len(times), np.int8)), waits)
        self._unbooked.clear()


class _SingleUseFarm(_QueueFarm):
    """Each server runs one job and is then removed. The scaler sets the number of spares.

    At each sync, the platform makes the idle and booting servers equal the waiting jobs and spares.
    """

    _order_time = math.inf  # of the sync that the platform is waiting for, if any

    @property
    def ready(self) -> PoolSizes:
        return (min(self._pool.ready - len(self._pool.ends), self.sizes[0]),)

    def _apply_sizes(self) -> None:
        self._top_up(self.now)

    def _advance(self, end: float) -> None:
        self._take_arrivals(end)
        self._catch_up(end)

    def _dispatch(self, first: int, stop: int) -> None:
        pool = self._pool
        for position in range(first, stop):
            time, end = self._times[position], self._ends[position]
            self._catch_up(time)
            if self._refuses and len(pool.ends) >= pool.ready:
                self._turned_away.append(position)
                self._unbooked.append((time, end, math.inf))
            else:
                self._queue.append((time, end))
                self._top_up(time)

    def _catch_up(self, until: float) -> None:
        """Play the events in order of time. At one instant, jobs end before boots do."""
        pool = self._pool
        while True:
            next_end = pool.ends[0] if pool.ends else math.inf
            now = min(next_end, pool.next_boot, self._next_platform_action())
            if now > until:
                return
            if now == next_end:
                self._end_jobs(now)
            elif now == pool.next_boot:
                pool.finish_boot()
            self._top_up(now)

    def _top_up(self, now: float) -> None:
        """Order servers if a sync is due, and start the jobs that have a ready server."""
        pool, queue = self._pool, self._queue
        self._order_time = next_sync(now, self._sync_period)
        if self._order_time <= now:
            self._order_time = math.inf
            self._order(min(len(pool.ends) + len(queue) + self.sizes[0], self._most_servers), now)
        while queue and len(pool.ends) < pool.ready:
            time, end = queue.popleft()
            self._start_job(now + (end - time))
            self._unbooked.append((time, end, now - time))

    def _next_platform_action(self) -> float:
        return self._order_time

    def _order(self, servers: int, now: float) -> None:
        self._resize(self._pool, servers, now)

    def _start_job(self, end: float) -> None:
        heappush(self._pool.ends, end)

    def _end_jobs(self, now: float) -> None:
        self._pool.retire()


class _NodeFarm(_SingleUseFarm):
    """Servers are seats on nodes, which boot and are paid for whole. A job cannot be moved.

    A seat is free again as soon as its job ends, so the pool shrinks only when a whole node has
    been empty and unneeded for `farm.node_idle_time`.
    """

    def _set_up(self, settings: Settings) -> None:
        super()._set_up(settings)
        self._per_node = settings.farm.servers_per_node
        self._idle_time = settings.farm.node_idle_time.total_seconds()
        self._wanted = self._pool.size  # the seats of the nodes that the platform needs
        self._jobs_by_node: list[int] = []
        self._seated: list[tuple[float, int]] = []  # a heap of each job's end and its node
        self._removals: list[float] = []  # when each empty, unneeded node is due to be removed

    def _top_up(self, now: float) -> None:
        if self._removals and self._removals[0] <= now:
            self._removals.pop(0)
            self._resize(self._pool, self._pool.size - self._per_node, now)
        super()._top_up(now)
        ready, wanted = self._pool.ready // self._per_node, self._wanted // self._per_node
        plan_removals(self._removals, self._jobs_by_node, ready, wanted, now + self._idle_time)

    def _next_platform_action(self) -> float:
        return min([self._order_time, *self._removals[:1]])

    def _order(self, servers: int, now: float) -> None:
        self._wanted = whole_nodes(servers, self._per_node)
        super()._order(max(self._wanted, self._pool.size), now)

    def _start_job(self, end: float) -> None:
        super()._start_job(end)
        heappush(self._seated, (end, seat_job(self._jobs_by_node, self._per_node)))

    def _end_jobs(self, now: float) -> None:
        self._pool.settle(now)
        while self._seated and self._seated[0][0] <= now:
            self._jobs_by_node[heappop(self._seated)[1]] -= 1
