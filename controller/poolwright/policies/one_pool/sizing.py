"""From the chance of each need to a size: add a server while it saves more than it costs."""

import bisect
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from poolwright.model.pool_plan import Service, has_own_boot, late_after, pool_of
from poolwright.model.types import Array
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.need import Need, PoolOutlook
from poolwright.settings import Settings

# Hysteresis, in multiples of a server's cost: the pool grows when a new server would save the
# first, until one saves the second. It shrinks when its last server saves under the fourth, until
# that saves the third. A boot is paid for, and the chances are estimates that wander.
_EACH_EPOCH = (1.35, 1.35, 0.85, 0.85)
# Where the pool may grow at each poll, a change can be put off until it clearly pays.
_EACH_POLL = (2.2, 1.2, 1.0, 0.5)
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
        if pool_of(settings).when_full == "wait":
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

    def band(self, price_in_slots: float, start: float, each_poll: bool) -> SizeBand:
        """The price is of a waiting hour or a refusal, over that of a slot-hour.

        `start` is the cost of a start in seconds of a server.
        """
        # A slot that has a job is not idle, so it costs nothing then.
        worth = np.log(self.chances + self.saved * price_in_slots)
        # Until a start has paid for itself, a kept server has this many horizons to be needed in.
        # Adding is made only a little harder, since a start that is put off is seldom saved.
        horizons = 1 + start / self.horizon.end
        add, add_until, remove_until, keep = _EACH_POLL if each_poll else _EACH_EPOCH
        leasts = [add * horizons**0.25, add_until * horizons**0.25]
        leasts += [remove_until / horizons, keep / horizons]
        size = self._spares_on_nodes if self.settings.farm.servers_per_node > 1 else self._servers
        sizes = {least: size(worth, least) for least in set(leasts)}
        return SizeBand(*(sizes[least] for least in leasts))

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
        short, lost = self._sum_above(slots, self.chances), self._sum_above(slots, self.saved)
        idle = max(slots - self._sum_above(0, self.chances) + short, 0)
        rate = max(self.outlook.rate, short / horizon.end, 1e-12)
        if pool_of(settings).when_full == "refuse":
            refused = min(lost / 3600 / rate, 1) if slots else float(self.outlook.rate > 0)
            return Service(idle, 0, refused, refused)
        lost = min(lost, short + rate * horizon.end)
        wait, within = lost / rate, late_after(settings)
        longest = horizon.boot if settings.single_use else max(horizon.end, wait)
        if not (self.outlook.rate and wait and longest > within):
            return Service(idle, lost if self.outlook.rate else 0)
        full = float(np.interp(slots, self.levels, self.chances))
        delayed = min(max(full, wait / longest), 1)
        # The waits of delayed jobs are exponential when short, and all alike near the longest.
        late = delayed * math.exp(-within * max(delayed / wait - 1 / longest, 0))
        return Service(idle, min(lost, rate * longest), late)

    def _servers(self, worth: Array, least: float) -> int:
        """The servers whose slots are worth more than `least` times their cost, on average."""
        per_server, levels = self.settings.farm.slots_per_server, self.levels
        below = worth <= math.log(least)
        first = int(below.argmax())
        if not first:
            slots = levels[0 if below[0] else -1]
        else:
            share = (worth[first - 1] - math.log(least)) / (worth[first - 1] - worth[first])
            slots = levels[first - 1] + share * (levels[first] - levels[first - 1])
        servers, rest = divmod(int(slots), per_server)
        if not rest:
            return servers
        own = np.ceil((servers + _SLOT_SAMPLES) * per_server)
        return servers + bool(np.exp(np.interp(own, levels, worth)).mean() > least)

    def _spares_on_nodes(self, worth: Array, least: float) -> int:
        """A node is added when fewer seats than the spares are free, and is paid for whole.

        So there are as many spares as there are counts of free seats at which a node would pay.
        """
        seats, present = self.settings.farm.servers_per_node, self.outlook.jobs.present
        new_seats = np.arange(seats) + 1 if seats <= 64 else np.linspace(1, seats, 64)

        def node_does_not_pay(free: int) -> bool:
            values = np.exp(np.interp(present + free + new_seats, self.levels, worth))
            return bool(values.mean() <= least)

        return bisect.bisect_left(range(int(self.levels[-1])), True, key=node_does_not_pay)

    def _sum_above(self, slots: int, values: Array) -> float:
        """The sum of the values, interpolated, over every slot above this many."""
        levels = self.levels
        gaps = np.diff(levels)
        parts = values[1:] + (gaps - 1) * np.sqrt(values[1:] * values[:-1])
        sums = np.append(parts[::-1].cumsum()[::-1], 0)
        return float(np.interp(slots, levels, sums) + max(levels[0] - slots, 0) * values[0])
