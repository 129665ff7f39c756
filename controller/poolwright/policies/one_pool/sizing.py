"""From the chance of each need to a size.

This is the newsvendor rule. A slot costs its rent while it is idle, and saves a wait or a refusal
when the need reaches it. Servers are added for as long as they save more than they cost.
"""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poolwright.model.pool_plan import Service, has_own_boot, jobs_wait, late_after, pool_of
from poolwright.model.types import Array
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.need import Need, PoolOutlook
from poolwright.settings import Settings

# Hysteresis, in multiples of a server's cost, since a boot is paid for and the chances are
# estimates that wander. A server is added if it would save _ADD, and kept while it saves _KEEP.
# Both were chosen on the CI and GPU logs; moving either by 0.2 moves the waste by under 2%.
_ADD, _KEEP = 1.35, 0.85
# Under steady arrivals the best size moves up and down by chance, and following it buys little.
# So the pool may drift from it by this many deviations. But a server is always added if it would
# save _MOST_FORGONE, and removed if it saves less than _LEAST_KEPT. These were chosen on steady
# demand, where they halve the writes for a few percent more waste.
_DRIFT, _MOST_FORGONE, _LEAST_KEPT = 2, 4.5, 0.08
# A start's cost makes adding harder by only this power of what it makes keeping easier by, since a
# start that is put off is seldom saved.
_START_POWER = 0.25
# The worth of a node, or of a server with several slots, is a mean over a sample of its slots.
_MOST_SEAT_SAMPLES = 64
_SLOT_SAMPLES = (np.arange(8) + 0.5) / 8


class SizeBand(NamedTuple):
    """A pool below `low` grows to `grown`, and one above `high` shrinks to `shrunk`."""

    low: int
    grown: int
    shrunk: int
    high: int

    def size(self, current: int) -> int:
        if current < self.low:
            return self.grown
        return self.shrunk if current > self.high else current


@dataclass(frozen=True)
class PoolSizing:
    settings: Settings
    horizon: Horizon
    outlook: PoolOutlook
    levels: Array  # of slots, rising
    chances: Array  # that the need reaches each
    saved: Array  # by the slot at each level: waiting jobs, or refusals an hour

    @classmethod
    def of(
        cls, settings: Settings, horizon: Horizon, outlook: PoolOutlook, need: Need
    ) -> "PoolSizing":
        distinct = np.append(True, need.levels[1:] > need.levels[:-1])
        levels = need.base + np.append(need.levels[0] - 1, need.levels[distinct])
        chances = np.append(1, need.chances[distinct]) + 1e-12
        ahead, length = horizon.middle, outlook.length
        own_boot = has_own_boot(settings)
        if jobs_wait(settings):
            # A job that starts sooner also frees its slot sooner, which matters for short jobs.
            gain = 1 if own_boot else 1 + (ahead / (ahead + length)) ** 2
            return cls(settings, horizon, outlook, levels, chances, chances * gain)
        # A slot catches a job each time the need rises through its level: once if the need stays
        # there, and again after each fall, which is likelier where the chances drop steeply.
        gone = 1 if own_boot else -math.expm1(-ahead / length)
        held = max(horizon.boot, 1e-3) if own_boot else length * gone
        drop = 1 - np.append((chances[1:] / chances[:-1]) ** (1 / np.diff(levels)), 0)
        caught = chances * 3600 / held * (1 + levels * gone * drop**2)
        return cls(settings, horizon, outlook, levels, chances, caught)

    def band(self, price_in_slots: float, start: float, jitter: float) -> SizeBand:
        """The price is of a waiting hour or a refusal, over that of a slot-hour.

        `start` is the cost of a start in seconds of a server. `jitter` is the deviation of the
        chance changes in demand that need not be followed, in slots.
        """
        # Until a start has paid for itself, a kept server has this many horizons to be needed in.
        horizons = 1 + start / self.horizon.end
        to_add, to_keep = price_in_slots / horizons**_START_POWER, price_in_slots * horizons
        grown, shrunk = self._best_size(to_add / _ADD), self._best_size(to_keep / _KEEP)
        # A shortage lasts for a boot, so slow boots allow less drift.
        quickness = math.sqrt(self.horizon.epoch / max(self.horizon.boot, self.horizon.epoch))
        drift = int(_DRIFT * jitter * quickness / self.settings.farm.slots_per_server)
        if not drift:
            return SizeBand(grown, grown, shrunk, shrunk)
        low = max(self._best_size(to_add / _MOST_FORGONE), grown - drift)
        high = min(self._best_size(to_keep / _LEAST_KEPT), shrunk + drift)
        return SizeBand(low, grown, shrunk, high)

    def service(self, servers: int) -> Service:
        """What to expect of this size."""
        settings = self.settings
        slots = servers * settings.farm.slots_per_server
        if (seats := settings.farm.servers_per_node) > 1:
            # Beside the spares, the last node has any number of seats free.
            free = np.unique(np.floor(_SLOT_SAMPLES * seats)).tolist()
            present = round(self.outlook.jobs.present)
            services = [self._service(present + slots + int(more)) for more in free]
            return Service(*np.mean(services, axis=0).tolist())
        return self._service(slots)

    def _service(self, slots: int) -> Service:
        settings, horizon = self.settings, self.horizon
        mean_need, short = self._sums_above([0, slots], self.chances)
        (unsaved,) = self._sums_above([slots], self.saved)
        idle = max(slots - mean_need + short, 0)
        rate = max(self.outlook.rate, short / horizon.end, 1e-12)
        if pool_of(settings).when_full == "refuse":
            refused = min(unsaved / 3600 / rate, 1) if slots else float(self.outlook.rate > 0)
            return Service(idle, 0, refused, refused)
        if not self.outlook.rate:
            return Service(idle)
        waiting = min(unsaved, short + rate * horizon.end)
        wait, within = waiting / rate, late_after(settings)  # by Little's law
        longest = horizon.boot if settings.single_use else max(horizon.end, wait)
        if not wait or longest <= within:
            return Service(idle, waiting)
        full = float(np.interp(slots, self.levels, self.chances))
        delayed = min(max(full, wait / longest), 1)
        # The waits of delayed jobs are exponential when short, and all alike near the longest.
        late = delayed * math.exp(-within * max(delayed / wait - 1 / longest, 0))
        return Service(idle, min(waiting, rate * longest), late)

    def _best_size(self, price_in_slots: float) -> int:
        # The log of what each slot is worth, over its cost. One that has a job is not idle, so it
        # earns its cost then.
        worth = np.log(self.chances + self.saved * price_in_slots)
        if self.settings.farm.servers_per_node > 1:
            return self._spares_on_nodes(worth)
        return self._servers(worth)

    def _servers(self, worth: Array) -> int:
        """The servers whose slots are worth more than their cost, on average."""
        per_server, levels = self.settings.farm.slots_per_server, self.levels
        does_not_pay = worth <= 0
        first = int(does_not_pay.argmax())
        if does_not_pay[0]:
            slots = levels[0]
        elif not does_not_pay[first]:  # every level pays
            slots = levels[-1]
        else:
            share = worth[first - 1] / (worth[first - 1] - worth[first])
            slots = levels[first - 1] + share * (levels[first] - levels[first - 1])
        servers, rest = divmod(int(slots), per_server)
        if not rest:
            return servers
        last_server = np.ceil((servers + _SLOT_SAMPLES) * per_server)
        return servers + self._pays(last_server, worth)

    def _spares_on_nodes(self, worth: Array) -> int:
        """A node is added when fewer seats than the spares are free, and is paid for whole.

        So there are as many spares as there are counts of free seats at which a node would pay.
        """
        seats, present = self.settings.farm.servers_per_node, self.outlook.jobs.present
        new_seats = np.linspace(1, seats, min(seats, _MOST_SEAT_SAMPLES))

        def node_does_not_pay(free: int) -> bool:
            return not self._pays(present + free + new_seats, worth)

        return bisect.bisect_left(range(int(self.levels[-1])), True, key=node_does_not_pay)

    def _pays(self, slots: Array, worth: Array) -> bool:
        return bool(np.exp(np.interp(slots, self.levels, worth)).mean() > 1)

    def _sums_above(self, sizes: list[int], values: Array) -> list[float]:
        """For each size, the sum of the values over all higher slots.

        The slots between two levels have the geometric mean of the values at those levels.
        """
        levels = self.levels
        parts = values[1:] + (levels[1:] - levels[:-1] - 1) * np.sqrt(values[1:] * values[:-1])
        sums = np.append(parts[::-1].cumsum()[::-1], 0)
        below_levels = np.maximum(levels[0] - sizes, 0) * values[0]
        return list((np.interp(sizes, levels, sums) + below_levels).tolist())
