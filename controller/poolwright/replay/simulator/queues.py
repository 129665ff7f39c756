"""Farms of one pool in which jobs wait, or in which a server is used once."""

import math
from collections import deque
from collections.abc import Iterator
from heapq import heappush, heapreplace

import numpy as np

from poolwright.model.types import PoolSizes
from poolwright.replay.simulator.farm import SimulatedFarm
from poolwright.replay.simulator.jobs import Jobs
from poolwright.replay.simulator.ledger import Ledger
from poolwright.settings import Settings


def open_farm(
    settings: Settings,
    batches: Iterator[Jobs],
    sizes: PoolSizes,
    now: float,
    ledger: Ledger | None = None,
    spills: bool = True,
) -> SimulatedFarm:
    """The kind of farm that the settings describe."""
    pool = settings.pool
    if pool and pool.single_use:
        return _SingleUseFarm(settings, batches, sizes, now, ledger)
    if pool and pool.when_full == "wait":
        return _QueueFarm(settings, batches, sizes, now, ledger)
    return SimulatedFarm(settings.farm, batches, sizes, now, ledger, spills)


class _QueueFarm(SimulatedFarm):
    """Jobs start in order of arrival."""

    def __init__(
        self,
        settings: Settings,
        batches: Iterator[Jobs],
        sizes: PoolSizes,
        now: float,
        ledger: Ledger | None,
    ) -> None:
        self._queue: deque[tuple[float, float]] = deque()  # (arrival, end if it had not waited)
        self._unbooked: list[tuple[float, float, float]] = []  # the same, and the wait
        self._grown_at = now  # no job starts on a slot before the slot is there
        self._most_servers = settings.farm.servers
        self._refuses = settings.pool is not None and settings.pool.when_full == "refuse"
        super().__init__(settings.farm, batches, sizes, now, ledger)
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
        self._grown_at = self.now
        self._serve(self.now)

    def _advance(self, end: float) -> None:
        super()._advance(end)
        self._serve(end)

    def _finish_boots(self, now: float) -> None:
        self._serve(now)
        super()._finish_boots(now)
        self._grown_at = now

    def _dispatch(self, first: int, stop: int) -> None:
        self._queue.extend(zip(self._times[first:stop], self._ends[first:stop], strict=True))
        self._serve(self._times[stop - 1])

    def _serve(self, until: float) -> None:
        """Start each job at the first moment, up to `until`, at which a slot is free."""
        queue, ends, slots = self._queue, self._pool.ends, self._pool.capacity
        while queue:
            time, end = queue[0]
            if len(ends) < slots:
                start = max(time, self._grown_at)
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
    """The size is the spares. The platform keeps idle + booting = waiting + spares at all times."""

    @property
    def ready(self) -> PoolSizes:
        return (self._pool.ready - len(self._pool.ends),)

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
        """Jobs end, and then boots, in order of time."""
        pool = self._pool
        while True:
            next_end = pool.ends[0] if pool.ends else math.inf
            now = min(next_end, pool.next_boot)
            if now > until:
                return
            if now == next_end:
                pool.retire()
            else:
                pool.finish_boot()
            self._top_up(now)

    def _top_up(self, now: float) -> None:
        pool, queue = self._pool, self._queue
        wanted = len(pool.ends) + len(queue) + self.sizes[0]
        self._resize(pool, min(wanted, self._most_servers), now)
        while queue and len(pool.ends) < pool.ready:
            time, end = queue.popleft()
            heappush(pool.ends, now + (end - time))
            self._unbooked.append((time, end, now - time))
