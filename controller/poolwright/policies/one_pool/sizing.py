"""From the chance of each need to a size: add a server while it saves more than it costs."""

import math
from dataclasses import dataclass

import numpy as np

from poolwright.model.pool_plan import PoolPrices, Service, late_after, pool_of
from poolwright.model.types import Array
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.policies.one_pool.need import Need, PoolOutlook
from poolwright.settings import Settings

# Hysteresis. A server is added when it saves this many times its cost, and kept while it saves
# that many: a boot is paid for, and the chances are estimates that wander. They are a
# compromise between batches, which favour a wider band, and bursts, which favour none.
_ADD_ABOVE, _KEEP_ABOVE = 1.35, 0.85
_SLOT_SAMPLES = (np.arange(8) + 0.5) / 8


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
        if pool_of(settings).when_full == "wait":
            # A job that starts sooner also frees its slot sooner, which matters for short jobs.
            gain = 1 if settings.single_use else 1 + (ahead / (ahead + length)) ** 2
            return cls(settings, horizon, outlook, levels, chances, chances * gain)
        # A slot catches a job each time the need rises through its level: once if the need stays
        # there, and again after each fall, which is likelier where the chances drop steeply.
        gone = 1 if settings.single_use else -math.expm1(-ahead / length)
        held = max(horizon.boot, 1e-3) if settings.single_use else length * gone
        drop = 1 - np.append((chances[1:] / chances[:-1]) ** (1 / np.diff(levels)), 0)
        caught = chances * 3600 / held * (1 + levels * gone * drop**2)
        return cls(settings, horizon, outlook, levels, chances, caught)

    def choose(self, current: int, prices: PoolPrices, urgency: float) -> int:
        """`urgency` multiplies the price of waits and refusals."""
        farm, waits = self.settings.farm, pool_of(self.settings).when_full == "wait"
        price = urgency * (prices.waiting_hour if waits else prices.refusal)
        # A slot that has a job is not idle, so it costs nothing then.
        worth = np.log(self.chances + self.saved * price / prices.slot_hour)
        break_even = 3600 * farm.start_cost / (prices.slot_hour * farm.slots_per_server)
        # Until a start has paid for itself, a kept server has this many horizons to be needed in.
        # Adding is made only a little harder, since a start that is put off is seldom saved.
        horizons = 1 + break_even / self.horizon.end
        fewest = self._servers(worth, _ADD_ABOVE * horizons**0.25)
        if current <= fewest:
            return fewest
        return min(current, self._servers(worth, _KEEP_ABOVE / horizons))

    def service(self, servers: int) -> Service:
        """What to expect of this size."""
        settings, horizon = self.settings, self.horizon
        slots = servers * settings.farm.slots_per_server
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

    def _sum_above(self, slots: int, values: Array) -> float:
        """The sum of the values, interpolated, over every slot above this many."""
        levels = self.levels
        gaps = np.diff(levels)
        parts = values[1:] + (gaps - 1) * np.sqrt(values[1:] * values[:-1])
        sums = np.append(parts[::-1].cumsum()[::-1], 0)
        return float(np.interp(slots, levels, sums) + max(levels[0] - slots, 0) * values[0])
