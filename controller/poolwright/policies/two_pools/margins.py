"""Steady margins of spare servers, backtested beside the model's own on the real demand.

Where bursts come at random, the forecast and its errors move with each one, and the model's margin
moves with them for no gain. So each of some 300 rules runs a simulated pool, and its waste is
counted. A rule is a low and a high margin: the pool grows to the first, and shrinks to the second.
"""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from poolwright.model.money import UnitCosts
from poolwright.model.types import Array, Loads
from poolwright.settings import Settings

# Each steady rule has a high margin in servers, and a low one that is a share of it. It counts them
# from all the jobs running, or from only those that will outlast a boot. Rule 0 is the model.
_MARGINS = np.unique(np.round(1.15 ** np.arange(60))) - 1
_HIGH, _LOW_SHARE, _FROM_SURVIVORS = np.reshape(
    np.meshgrid(_MARGINS, [1, 0.8, 0.5], [0, 1]), (3, -1)
)
_STEADY, _RULES = np.array([_LOW_SHARE * _HIGH, _HIGH]), 1 + len(_HIGH)
_REACH = 3  # a rule stays within this factor of the model, so it follows a real change in demand
_ORDERS = 8  # past sizes that are kept, to tell which servers are still booting

_WEEK = 7 * 86400
_MEMORY = 2 * _WEEK  # so that each weekday counts more than once
# No epoch counts for more than the usual waste of these seconds, so one wild count decides nothing.
_HEAVIEST_EPOCH = 6 * 3600
_NEAR_BEST = 0.01  # rules within about this share of the least waste are averaged
# A rule replaces the model once it has saved this share of the waste over a week. Over a shorter
# time it must save more, since the standard error is larger: 8% over one day.
_CLEAR_SAVING = 0.03


class EpochJobs(NamedTuple):
    """What one epoch brought. Jobs are counted in the servers that they fill."""

    start: float
    end: float
    busy: float  # at the end
    arrived: Loads
    refused: float


class BacktestTerms(NamedTuple):
    """What the rules are played and priced by. Times are seconds."""

    boot: float
    epoch: float
    job_length: float
    slots: int
    servers: int  # of the farm; no rule may gain by having more than the model can
    prices: Array  # of each row of `MarginBacktest.used`

    @classmethod
    def of(cls, settings: Settings, costs: UnitCosts, job_length: float) -> "BacktestTerms":
        farm = settings.farm
        gains = np.array([costs.premium, costs.basic]) * farm.slots_per_server - costs.server
        prices = np.array([costs.server, *gains.clip(0) * job_length / 3600, farm.start_cost])
        boot, epoch = farm.boot_time.total_seconds(), settings.control.epoch.total_seconds()
        return cls(boot, epoch, job_length, farm.slots_per_server, farm.servers, prices)


@dataclass
class MarginBacktest:
    """The last axis of each array is the rule, except in `ordered_at`."""

    # Idle hours, the refusals of each class, and starts. These sums decay, and so do their seconds.
    used: Array = field(default_factory=lambda: np.zeros((4, _RULES)))
    seconds: float = 0
    busy: Array = field(default_factory=lambda: np.zeros(_RULES))
    size: Array = field(default_factory=lambda: np.zeros(_RULES))
    orders: Array = field(default_factory=lambda: np.zeros((_ORDERS, _RULES)))  # oldest first
    ordered_at: Array = field(default_factory=lambda: np.zeros(_ORDERS))
    real_busy: float = 0
    time: float = 0
    bursty_at: float = -1e99  # when demand last came in bursts

    def learn(self, window: EpochJobs, model: Array, terms: BacktestTerms) -> None:
        """`model` is the low and the high margin that the model now asks for."""
        margins = _margins(model, window.busy, terms)
        if abs(window.start - self.time) < terms.epoch / 2:
            used = self._serve(window, terms)
            starts = self._order(window.end, np.rint(self.busy + margins), terms)
            self._count(np.array([*used, starts]), window.end - window.start, terms)
        else:  # after a gap, each pool starts again from the real jobs
            self.busy[:], self.ordered_at[:] = window.busy, window.end
            self.size[:] = self.orders[:] = np.rint(window.busy + margins[1])
        self.real_busy, self.time = window.busy, window.end

    def saving(self, terms: BacktestTerms) -> float:
        """The share of the model's waste that the best rule saved, or 0 if that is unclear."""
        waste = terms.prices @ self.used
        if not waste.min() > 0:
            return 0
        saving = float(1 - waste.min() / waste[0])
        return saving if saving * math.sqrt(max(self.seconds, 0) / _WEEK) > _CLEAR_SAVING else 0

    def best(self, model: Array, busy: float, terms: BacktestTerms) -> Array:
        """The low and the high margin of the rules that wasted least. There must be a `saving`."""
        waste = terms.prices @ self.used
        weights = np.exp((1 - waste / waste.min()) / _NEAR_BEST)
        margins: Array = _margins(model, busy, terms) @ weights / weights.sum()
        return margins

    def _serve(self, window: EpochJobs, terms: BacktestTerms) -> list[Array]:
        """Offer each pool the window's jobs. Returns its idle hours, and each class's refusals."""
        seconds, arrived, before = window.end - window.start, sum(window.arrived), self.busy
        ended = max(self.real_busy + arrived - window.refused - window.busy, 0)
        extra = (before - self.real_busy) * math.exp(-seconds / terms.job_length)
        offered = window.busy + window.refused + extra
        # Arrivals and ends interleave, so the count peaks in between, like a Brownian bridge.
        swing = 3 * min(arrived, ended) / terms.slots
        peak = (before + offered + np.sqrt((offered - before) ** 2 + swing)) / 2
        # A server is ready if every size ordered during the last boot time included it.
        boot_began = window.end - terms.boot - terms.epoch / 2
        first = max(int(np.searchsorted(self.ordered_at, boot_began)) - 1, 0)
        refused = np.clip(peak - self.orders[first:].min(axis=0), 0, arrived)
        self.busy = np.maximum(offered - refused, 0)
        idle = np.maximum(self.size - (before + self.busy) / 2, 0) * seconds / 3600
        return [idle, *(refused * jobs / (arrived or 1) for jobs in window.arrived)]

    def _order(self, now: float, edges: Array, terms: BacktestTerms) -> Array:
        """Bring each pool between its two edges. Returns the servers started."""
        before, self.size = self.size, np.minimum(np.clip(self.size, *edges), terms.servers)
        if now - self.ordered_at[-1] >= terms.boot / (_ORDERS - 2):
            self.orders = np.vstack([self.orders[1:], self.size])
            self.ordered_at = np.append(self.ordered_at[1:], now)
        else:
            self.orders[-1] = np.minimum(self.orders[-1], self.size)
        starts: Array = np.maximum(self.size - before, 0)
        return starts

    def _count(self, used: Array, seconds: float, terms: BacktestTerms) -> None:
        usual = float(terms.prices @ self.used[:, 0]) / max(self.seconds, _HEAVIEST_EPOCH)
        most = max(usual * _HEAVIEST_EPOCH, terms.prices[0])
        weight = most / max(float(terms.prices @ used[:, 0]), most)
        kept = math.exp(-seconds / _MEMORY)
        self.used = kept * self.used + weight * used
        self.seconds = kept * self.seconds + weight * seconds


def _margins(model: Array, busy: float, terms: BacktestTerms) -> Array:
    """Each rule's low and high margin over the jobs running, as [edge, rule]."""
    ending = busy * -math.expm1(-(terms.boot + terms.epoch) / terms.job_length)
    own = model[:, None]
    least, most = np.minimum(own, own / _REACH), np.maximum(own, own * _REACH)
    return np.hstack([own, np.clip(_STEADY - _FROM_SURVIVORS * ending, least, most)])
