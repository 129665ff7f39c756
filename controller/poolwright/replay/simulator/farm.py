"""The simulated farm: a dispatcher in front of two pools, job by job."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from heapq import heappush, heapreplace
from typing import NamedTuple

import numpy as np

from poolwright.model.types import Sizes
from poolwright.replay.simulator.jobs import Jobs
from poolwright.replay.simulator.ledger import Ledger
from poolwright.replay.simulator.pool import SimulatedPool
from poolwright.settings.farm import FarmSettings


class Interval(NamedTuple):
    """What a live source could know of a stretch of time. Pairs are premium, basic."""

    start: float
    end: float
    arrivals: tuple[int, int]
    rejected: tuple[int, int]
    busy: tuple[int, int]
    sizes: Sizes


class SimulatedFarm:
    def __init__(
        self,
        settings: FarmSettings,
        batches: Iterator[Jobs],
        sizes: Sizes,
        now: float,
        ledger: Ledger | None = None,
        spills: bool = True,
    ) -> None:
        self.now, self.sizes = now, sizes
        self._batches, self._ledger, self._spills = batches, ledger, spills
        meter = ledger.book_power if ledger else lambda *_: None
        self._premium, self._basic = (SimulatedPool(settings, size, now, meter) for size in sizes)
        self._jobs: Jobs | None = None
        self._times: list[float] = []
        self._ends: list[float] = []
        self._is_premium: list[bool] = []
        self._next = 0
        self._rejected: list[int] = []  # positions in the batch
        self._counts = [0, 0, 0, 0]  # arrivals and rejections in this window
        self._next_batch()

    @property
    def ready(self) -> Sizes:
        return Sizes(self._premium.ready, self._basic.ready)

    def resize(self, sizes: Sizes) -> None:
        if sizes != self.sizes:
            self.sizes = sizes
            started = self._premium.resize(sizes.premium, self.now)
            started += self._basic.resize(sizes.basic, self.now)
            if self._ledger and started:
                self._ledger.book_starts(self.now, started)

    def run_until(self, end: float) -> Interval:
        premium, basic = self._premium, self._basic
        counts = self._counts = [0, 0, 0, 0]
        while premium.booting or basic.booting:
            first = min(premium, basic, key=_next_boot)
            if _next_boot(first) > end:
                break
            self._dispatch_until(_next_boot(first))
            first.finish_boot()
        self._dispatch_until(end)
        start, self.now = self.now, end
        busy = premium.settle(end), basic.settle(end)
        return Interval(
            start, end, (counts[0], counts[1]), (counts[2], counts[3]), busy, self.sizes
        )

    def _dispatch_until(self, end: float) -> None:
        while self._jobs is not None:
            stop = bisect_left(self._times, end, self._next)
            if stop > self._next:
                self._dispatch(self._next, stop)
                self._next = stop
            if stop < len(self._times):
                return
            self._next_batch()

    def _dispatch(self, first: int, stop: int) -> None:
        """The hot loop, written for speed."""
        own, own_slots = self._premium.ends, self._premium.capacity
        shared, shared_slots = self._basic.ends, self._basic.capacity
        rejected, spills = self._rejected, self._spills
        already = len(rejected)
        classes = self._is_premium[first:stop]
        for position, time, end, is_premium in zip(
            range(first, stop),
            self._times[first:stop],
            self._ends[first:stop],
            classes,
            strict=True,
        ):
            if is_premium:
                if own and own[0] <= time:
                    heapreplace(own, end)
                    continue
                if len(own) < own_slots:
                    heappush(own, end)
                    continue
                if not spills:
                    rejected.append(position)
                    continue
            if shared and shared[0] <= time:
                heapreplace(shared, end)
            elif len(shared) < shared_slots:
                heappush(shared, end)
            else:
                rejected.append(position)
        counts, premium = self._counts, classes.count(True)
        counts[0] += premium
        counts[1] += stop - first - premium
        for position in rejected[already:]:
            counts[2 if self._is_premium[position] else 3] += 1

    def _next_batch(self) -> None:
        if self._jobs is not None and self._ledger:
            admitted = np.ones(len(self._times), dtype=bool)
            admitted[self._rejected] = False
            self._ledger.book_jobs(self._jobs, admitted)
        self._jobs, self._next, self._rejected = next(self._batches, None), 0, []
        if self._jobs is not None:
            self._times, self._ends = self._jobs.times.tolist(), self._jobs.ends.tolist()
            self._is_premium = self._jobs.is_premium.tolist()


def _next_boot(pool: SimulatedPool) -> float:
    return pool.booting[0][0] if pool.booting else math.inf
