"""The slots that a backlog is worth: by what it costs while it drains, or by its deadline.

A server that works is no waste, so the only cost of draining faster is the boot of each server
that is added, and its idle time until it is removed. Short jobs seldom repay that.
"""

import math
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.sizing import SizeBand

_TIMES = (np.arange(8) + 0.5) / 8  # shares of a boot, at which the ready slots are sampled
# The median of five epochs ignores a heap that straddles two, and follows a step from the third.
# The mean only smooths it: doubling its epochs leaves the waste on the CI and GPU logs as it is.
_MEDIAN_EPOCHS, _MEAN_EPOCHS = 5, 30
_CHANCE = 3  # Poisson deviations; a count or a load that is further above its mean is not chance
# Where less than this share of a backlog is worth a boot, waiting is cheap, and chance rises of the
# load are left to queue. It was chosen on the iPSC log with a lax goal, which it makes 6% cheaper.
_URGENT_SHARE = 0.5
_ROUNDED_UP = 0.25  # however dear a boot is, a size this close to the next server is rounded up


def worthwhile_share(horizon: Horizon, length: float, wait_in_slots: float, start: float) -> float:
    """The share of a backlog's jobs that are worth a new slot each.

    Q jobs of length L on n slots wait for (Q - n)² L / 2n in all, and each slot costs the time B
    that it is not working. Where waiting costs w slots, the sum is least at n = Q / √(1 + 2B / wL).
    `start` is the cost of a start, in seconds of a server.
    """
    unused = horizon.boot + horizon.lasts / 2 + start
    return 1 / math.sqrt(1 + 2 * unused / (wait_in_slots * length + 1e-12))


def lasting_load(counts: Array, epoch: float, length: float) -> float:
    """The erlangs that keep coming. `counts` are the arrivals of each epoch, the newest first.

    A heap of jobs is no lasting load, so no epoch counts for much more than the recent median.
    """
    median = float(np.sort(counts[:_MEDIAN_EPOCHS])[_MEDIAN_EPOCHS // 2])
    deviation = math.sqrt(abs(median))
    usual = float(np.minimum(counts[:_MEAN_EPOCHS], median + _CHANCE * (deviation + 1)).mean())
    after_a_step = median - 2 * deviation
    return max(usual, after_a_step, 0) / epoch * length


@dataclass(frozen=True)
class Backlog:
    horizon: Horizon
    length: float  # seconds
    load: float  # that lasts, in erlangs
    mean_load: float  # of the last few hours, with their bursts
    running: float
    waiting: float  # without the jobs that are stuck
    offered: float  # the jobs that a pool without limit would be running
    asked: Array  # the slots asked for now, and at the end of each earlier epoch

    def size(self, band: SizeBand, current: int, share: float, per_server: int) -> int:
        """The servers for the demand that `band` is for, and for this backlog.

        What is above the lasting load and its margin will pass, so only a `share` of it is worth
        a boot. A server that is there already needs no boot, and is kept while it has work.
        """
        urgency = min(share / _URGENT_SHARE, 1)
        # Where bursts keep coming, a server that drains one is needed for the next. But long jobs
        # take a long time to build up to their load, and the arrivals may stop before.
        recent = self.mean_load + urgency * max(self.load - self.mean_load, 0)
        load = min(recent, self._offered_ahead()) / per_server
        left = self.left_after_boot() / per_server
        lasting = math.ceil(load + urgency * _CHANCE * math.sqrt(load / per_server))

        def worth_booting(servers: int) -> int:
            drains = load + share * (servers + left - load)
            # Where a boot is dear, a part of a server is rounded down more often.
            return max(min(servers, lasting), math.floor(drains + max(share / 2, _ROUNDED_UP)))

        def worth_keeping(servers: int) -> int:
            return max(servers + round(left), round(load + share * (servers - load)))

        if current < worth_booting(band.low):
            return worth_booting(band.grown)
        if current <= worth_keeping(band.high):
            return current
        at_work = math.ceil((self.running + self.waiting) / per_server) if self.waiting else 0
        return max(worth_keeping(band.shrunk), min(at_work, current))

    def jitter(self) -> float:
        """The Poisson deviation of the jobs that the lasting load adds in an epoch.

        It is 0 under one job an epoch, since such a pool changes seldom enough anyway.
        """
        jobs = self.load * -math.expm1(-self.horizon.epoch / self.length)
        return math.sqrt(jobs) if jobs >= 1 else 0

    def left_after_boot(self) -> float:
        """The jobs that will be present a boot from now, beyond those in the forecast need."""
        boot, present = self.horizon.boot, self.running + self.waiting
        stay = math.exp(-boot / self.length)
        if not self.waiting:
            return max(present - self.offered, 0) * stay
        with_free_slots = present * stay + self.load * (1 - stay)
        with_full_slots = present + (self.load - self._slots_during_boot()) * boot / self.length
        return max(max(with_free_slots, with_full_slots) - self._offered_ahead(), 0)

    def slots_for_deadline(self, counts: Array, newest_seconds: float, within: float) -> float:
        """The slots that start each waiting job within so many seconds, as far as any can.

        `counts` are the arrivals of each epoch, the newest first, and the newest covers
        `newest_seconds`. Jobs start in order, so those that wait are the newest.
        """
        boot, epoch, asked = self.horizon.boot, self.horizon.epoch, float(self.asked[0])
        # For each epoch: its jobs that still wait, with all that are ahead of them.
        ahead = self.waiting - np.append(0, counts[:-1].cumsum())
        ages = newest_seconds + epoch * np.arange(len(counts))
        # Older jobs are late whatever is done, and get new slots only as the newer ones need.
        savable = (ahead > 0) & (within - ages > boot - epoch)
        if not savable.any():
            return 0
        ahead, after_boot = ahead[savable], np.maximum(within - ages[savable] - boot, 0)
        slot_seconds = self._slots_during_boot() * boot + asked * after_boot
        unserved = ahead - max(asked - self.running, 0) - slot_seconds / self.length
        more = unserved / (1 + after_boot / self.length)
        # While there is time for another decision, a part of a slot can wait for it.
        more = np.where(after_boot > self.horizon.lasts, np.floor(more), np.ceil(more))
        return asked + more.max() if more.max() > 0 else 0

    def mean_wait(self, slots: float) -> float:
        """The seconds that the waiting jobs have left to wait, on average."""
        boot, length = self.horizon.boot, self.length
        during_boot = self.waiting * length / (2 * self._slots_during_boot() + 1e-9)
        left = max(self.left_after_boot() + self.load - slots, 0)
        after_boot = left**2 * length / (2 * max(slots, 1)) / max(self.waiting, left, 1)
        return min(during_boot, boot) + after_boot

    def drain_seconds(self, slots: float) -> float:
        """The time until the last of the waiting jobs starts. New jobs queue behind it."""
        boot, ready = self.horizon.boot, self._slots_during_boot()
        work = self.waiting * self.length
        if work < ready * boot:
            return work / ready
        # Each new slot starts a job as soon as it is ready.
        left = work - ready * boot - max(slots - ready, 0) * self.length
        return boot + max(left, 0) / max(slots, 1)

    def _offered_ahead(self) -> float:
        """The offered jobs at the time for which the need is forecast."""
        stay = math.exp(-self.horizon.middle / self.length)
        return self.offered * stay + self.load * (1 - stay)

    def _slots_during_boot(self) -> float:
        """The mean of the slots that are ready over the next boot time."""
        ages = np.rint(_TIMES * self.horizon.boot / self.horizon.epoch).astype(int)
        since = np.minimum.accumulate(self.asked[: ages[-1] + 1])
        ready = since[np.minimum(ages, len(since) - 1)]
        return float(np.maximum(ready, min(self.running, self.asked[0])).mean())
