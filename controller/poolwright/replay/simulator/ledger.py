"""The accounts of one simulation.

A job's fee and running cost are booked when it is admitted. Powered time that no job used is idle.
Only scored time counts: after the warm-up, and outside the trace's gaps.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.model.prices import Prices
from poolwright.model.types import Array
from poolwright.replay.simulator.jobs import Jobs
from poolwright.settings import Settings
from poolwright.traces.demand import Demand

_PENDING = 10_000
_FAR = 1e10  # seconds; past the end of any job


@dataclass
class Accounts:
    """Totals over the scored time. Money is simulated."""

    premium_arrivals: float = 0
    basic_arrivals: float = 0
    premium_rejected: float = 0
    basic_rejected: float = 0
    starts: float = 0
    fees: float = 0
    energy_cost: float = 0
    rent: float = 0
    penalties: float = 0
    start_costs: float = 0
    idle_cost: float = 0  # the part of energy and rent that went on idle and booting servers
    lost_margin: float = 0  # what the rejected jobs would have earned, less their running cost

    @property
    def net_revenue(self) -> float:
        return self.fees - self.energy_cost - self.rent - self.penalties - self.start_costs

    @property
    def waste(self) -> float:
        """Net revenue short of a farm that serves every job with no idle server and no start."""
        return self.idle_cost + self.lost_margin + self.penalties + self.start_costs

    @property
    def premium_loss(self) -> float:
        return self.premium_rejected / self.premium_arrivals if self.premium_arrivals else 0.0

    @property
    def basic_loss(self) -> float:
        return self.basic_rejected / self.basic_arrivals if self.basic_arrivals else 0.0


class Ledger:
    def __init__(
        self, settings: Settings, demand: Demand, prices: Prices | None, periods: Array
    ) -> None:
        """`periods` are the edges of the scored time's periods, for `net_by_period`."""
        self._settings, self._demand, self._periods = settings, demand, periods
        self._accounts, self._net = Accounts(), np.zeros(len(periods) - 1)
        self._power: list[tuple[float, float, int]] = []
        self._starts: list[tuple[float, int]] = []

        gaps = np.flatnonzero(demand.ends[:-1] < demand.starts[1:])
        knots = [[demand.start, periods[0], demand.end, demand.end + _FAR]]
        knots += [demand.ends[gaps].tolist(), demand.starts[gaps + 1].tolist()]
        if prices is not None:
            knots += [prices.starts.tolist(), prices.ends.tolist()]
        self._knots = np.unique(np.concatenate(knots).clip(demand.start, demand.end + _FAR))
        middles, hours = self._knots[:-1] + np.diff(self._knots) / 2, np.diff(self._knots) / 3600
        price = np.full(len(middles), settings.energy.price_per_kwh)
        if prices is not None:
            row, known = _locate(prices.starts, prices.ends, middles)
            price[known] = prices.per_kwh[row[known]]
        per_watt = hours * [cost_per_kwh(settings, each) / 1000 for each in price.tolist()]
        scored = self._scored(middles)
        # Running totals at the knots, so that any stretch of time is priced by two look-ups.
        self._watt_cost = np.concatenate([[0], per_watt.cumsum()])
        self._scored_watt_cost = np.concatenate([[0], (per_watt * scored).cumsum()])
        self._scored_hours = np.concatenate([[0], (hours * scored).cumsum()])

    def book_power(self, start: float, end: float, servers: int) -> None:
        if servers:
            self._power.append((start, end, servers))
            if len(self._power) >= _PENDING:
                self._flush()

    def book_starts(self, time: float, servers: int) -> None:
        self._starts.append((time, servers))

    def book_jobs(self, jobs: Jobs, admitted: NDArray[np.bool_]) -> None:
        settings, accounts, premium = self._settings, self._accounts, jobs.is_premium
        share = 1 / settings.farm.slots_per_server
        self._book_idle(jobs.times, jobs.ends, np.where(admitted, -share, 0.0))

        hours = (jobs.ends - jobs.times) / 3600
        fees = hours * np.where(premium, settings.premium.fee_per_hour, settings.basic.fee_per_hour)
        energy = power_watts(settings, share, 1) * self._over(
            self._watt_cost, jobs.times, jobs.ends
        )
        rent = hours * share * settings.farm.server_cost_per_hour
        margin, scored = fees - energy - rent, self._scored(jobs.times)
        served, lost = scored & admitted, scored & ~admitted
        penalties = settings.premium.penalty_per_rejection * (lost & premium)
        accounts.premium_arrivals += int(np.count_nonzero(scored & premium))
        accounts.basic_arrivals += int(np.count_nonzero(scored & ~premium))
        accounts.premium_rejected += int(np.count_nonzero(lost & premium))
        accounts.basic_rejected += int(np.count_nonzero(lost & ~premium))
        accounts.fees += float(fees.sum(where=served))
        accounts.energy_cost += float(energy.sum(where=served))
        accounts.rent += float(rent.sum(where=served))
        accounts.lost_margin += float(margin.sum(where=lost))
        accounts.penalties += float(penalties.sum())
        self._add_net(jobs.times, margin * served - penalties)

    def close(self) -> tuple[Accounts, Array]:
        """The totals, and the net revenue of each period."""
        self._flush()
        return self._accounts, self._net

    def _flush(self) -> None:
        starts, ends, servers = np.array(self._power).reshape(-1, 3).T
        self._book_idle(starts, ends, servers)
        times, started = np.array(self._starts).reshape(-1, 2).T
        started = started * self._scored(times)
        self._accounts.starts += float(started.sum())
        self._accounts.start_costs += float(started.sum()) * self._settings.farm.start_cost
        self._add_net(times, -started * self._settings.farm.start_cost)
        self._power.clear()
        self._starts.clear()

    def _book_idle(self, starts: Array, ends: Array, servers: Array) -> None:
        settings = self._settings
        energy = power_watts(settings, 1, 0) * self._over(self._scored_watt_cost, starts, ends)
        rent = settings.farm.server_cost_per_hour * self._over(self._scored_hours, starts, ends)
        energy, rent = energy * servers, rent * servers
        self._accounts.energy_cost += float(energy.sum())
        self._accounts.rent += float(rent.sum())
        self._accounts.idle_cost += float(energy.sum() + rent.sum())
        self._add_net(starts, -energy - rent)

    def _over(self, running_total: Array, starts: Array, ends: Array) -> Array:
        return np.interp(ends, self._knots, running_total) - np.interp(
            starts, self._knots, running_total
        )

    def _scored(self, times: Array) -> NDArray[np.bool_]:
        scored = _locate(self._demand.starts, self._demand.ends, times)[1]
        scored &= times >= self._periods[0]
        return scored

    def _add_net(self, times: Array, amounts: Array) -> None:
        period = np.searchsorted(self._periods[1:-1], times, "right")
        self._net += np.bincount(period, amounts, len(self._net))


def _locate(starts: Array, ends: Array, times: Array) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """The row of each time, and whether it lies in one."""
    row = np.searchsorted(starts, times, "right") - 1
    return row, (row >= 0) & (times < ends[row])
