"""A simulated farm that turns a job away when no slot is free. queues.py has the other kinds.

A trace can hold millions of jobs, so there is no general event queue. Between two decisions or
boots the capacity is fixed, and the arrivals of that stretch are dispatched in one tight loop.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Sequence
from heapq import heappush, heapreplace
from typing import NamedTuple

import numpy as np

from poolwright.control.measurement import Measurement
from poolwright.model.types import Array, PoolSizes
from poolwright.replay.simulator.jobs import Jobs
from poolwright.replay.simulator.ledger import Ledger
from poolwright.replay.simulator.platform import whole_nodes
from poolwright.replay.simulator.pool import SimulatedPool
from poolwright.settings import Settings


class Interval(NamedTuple):
    """What a live source could know of a stretch of time. Tuples are by class or by pool."""

    start: float
    end: float
    arrivals: tuple[int, ...]
    rejected: tuple[int, ...]
    busy: tuple[int, ...]
    sizes: PoolSizes  # as the scaler set them; for single-use servers, these are the spares
    ready: PoolSizes = ()  # the part of `sizes` that has booted
    waiting: tuple[int, ...] = ()  # empty where jobs cannot wait

    def followed_by(self, later: "Interval") -> "Interval":
        arrivals = tuple(map(int.__add__, self.arrivals, later.arrivals))
        rejected = tuple(map(int.__add__, self.rejected, later.rejected))
        return later._replace(start=self.start, arrivals=arrivals, rejected=rejected)

    def measurement(self, names: tuple[str, ...], covered: float | None = None) -> Measurement:
        return Measurement(
            covered_seconds=self.end - self.start if covered is None else covered,
            arrivals=dict(zip(names, self.arrivals, strict=True)),
            rejected=dict(zip(names, self.rejected, strict=True)),
            busy=dict(zip(names, self.busy, strict=True)),
            waiting=dict(zip(names, self.waiting, strict=False)),
        )


class SimulatedFarm:
    """Each class of jobs has its own pool, and may spill into the last pool."""

    def __init__(
        self,
        settings: Settings,
        batches: Iterator[Jobs],
        sizes: PoolSizes,
        now: float,
        ledger: Ledger | None = None,
        spills: bool = True,
    ) -> None:
        self.now, self.sizes = now, sizes
        self._batches, self._ledger, self._spills = batches, ledger, spills
        meter = ledger.book_power if ledger else lambda *_: None
        first_servers = (whole_nodes(size, settings.farm.servers_per_node) for size in sizes)
        self._pools = [SimulatedPool(settings.farm, size, now, meter) for size in first_servers]
        # One pool's decision sees the jobs that arrive at its very instant, and two pools' do not.
        self._before_decision = bisect_right if len(sizes) == 1 else bisect_left
        self._jobs: Jobs | None = None  # the present batch; the next three fields are its columns
        self._times: Sequence[float] = []
        self._ends: Sequence[float] = []
        self._classes = b""
        self._next = 0  # the position in the batch of the next job to arrive
        self._turned_away: list[int] = []  # positions in the batch
        self._arrivals, self._rejected = [0] * len(sizes), [0] * len(sizes)
        self._next_batch()
        self._set_up(settings)

    def _set_up(self, settings: Settings) -> None:
        """Another kind of farm adds its own state here."""

    @property
    def ready(self) -> PoolSizes:
        return tuple([pool.ready for pool in self._pools])

    @property
    def waiting(self) -> tuple[int, ...]:
        return ()

    def resize(self, sizes: PoolSizes) -> None:
        if sizes != self.sizes:
            self.sizes = sizes
            if self._ledger:
                self._ledger.book_write(self.now)
            self._apply_sizes()

    def run_until(self, end: float) -> Interval:
        pools = self._pools
        self._arrivals, self._rejected = [0] * len(pools), [0] * len(pools)
        self._advance(end)
        start, self.now = self.now, end
        busy = tuple([pool.settle(end) for pool in pools])
        counts = tuple(self._arrivals), tuple(self._rejected)
        return Interval(start, end, *counts, busy, self.sizes, self.ready, self.waiting)

    def close(self, end: float) -> None:
        self.run_until(end + 1)  # running past the last job books the last batch

    def _apply_sizes(self) -> None:
        for pool, size in zip(self._pools, self.sizes, strict=True):
            self._resize(pool, size, self.now)

    def _resize(self, pool: SimulatedPool, size: int, now: float) -> None:
        if (started := pool.resize(size, now)) and self._ledger:
            self._ledger.book_starts(now, started)

    def _advance(self, end: float) -> None:
        while (boot := min([pool.next_boot for pool in self._pools])) <= end:
            self._take_arrivals(boot, before_boot=True)
            self._finish_boots(boot)
        self._take_arrivals(end)

    def _finish_boots(self, now: float) -> None:
        for pool in self._pools:
            if pool.next_boot == now:
                pool.finish_boot()

    def _take_arrivals(self, end: float, *, before_boot: bool = False) -> None:
        find = bisect_left if before_boot else self._before_decision
        while self._jobs is not None:
            stop = find(self._times, end, self._next)
            if stop > self._next:
                classes, refused_before = self._classes[self._next : stop], len(self._turned_away)
                self._dispatch(self._next, stop)
                self._next = stop
                for number in range(len(self._pools)):
                    self._arrivals[number] += classes.count(number)
                for position in self._turned_away[refused_before:]:
                    self._rejected[self._classes[position]] += 1
            if stop < len(self._times):
                return
            self._next_batch()

    def _dispatch(self, first: int, stop: int) -> None:
        """This is the hot loop, written for speed. A premium job (class 0) tries its own pool."""
        own, own_slots = self._pools[0].ends, self._pools[0].capacity
        shared, shared_slots = self._pools[-1].ends, self._pools[-1].capacity
        turned_away, spills, classes = self._turned_away, self._spills, self._classes
        has_own_pool = len(self._pools) > 1 and bool(own_slots or not spills)
        jobs = zip(range(first, stop), self._times[first:stop], self._ends[first:stop], strict=True)
        for position, time, end in jobs:
            if has_own_pool and not classes[position]:
                if own and own[0] <= time:
                    heapreplace(own, end)
                    continue
                if len(own) < own_slots:
                    heappush(own, end)
                    continue
                if not spills:
                    turned_away.append(position)
                    continue
            if shared and shared[0] <= time:
                heapreplace(shared, end)
            elif len(shared) < shared_slots:
                heappush(shared, end)
            else:
                turned_away.append(position)

    def _next_batch(self) -> None:
        if self._jobs is not None:
            self._book(self._jobs)
        self._jobs, self._next, self._turned_away = next(self._batches, None), 0, []
        if self._jobs is not None:
            self._times, self._ends = _floats(self._jobs.times), _floats(self._jobs.ends)
            self._classes = self._jobs.classes.astype(np.int8).tobytes()

    def _book(self, batch: Jobs) -> None:
        if self._ledger:
            waits = np.zeros(len(batch.times))
            waits[self._turned_away] = np.inf
            self._ledger.book_jobs(batch, waits)


def _floats(values: Array) -> Sequence[float]:
    """A memoryview yields plain floats as a list does, but needs no copy to make or to slice."""
    return np.ascontiguousarray(values, float).data
