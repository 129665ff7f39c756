"""The accounts of one simulation.

Tracking which servers are idle at every moment would be slow. Instead, all powered time is booked
as idle, and the time that jobs ran is then taken off. A job's fee, running cost and wait are booked
at its arrival.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from poolwright.model.money import power_watts
from poolwright.model.types import Array
from poolwright.replay.simulator.jobs import Jobs
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.scored_time import ScoredTime
from poolwright.replay.simulator.waits import WaitHistogram

_MOST_PENDING = 10_000  # entries that are gathered, so that numpy can price them at once


@dataclass
class Accounts:
    """Totals over the scored time. Money is simulated."""

    arrivals: tuple[int, ...]  # by class
    rejected: tuple[int, ...]
    starts: float = 0
    writes: float = 0  # changes of the sizes
    fees: float = 0
    energy_cost: float = 0
    rent: float = 0
    penalties: float = 0  # for the jobs that were turned away
    start_costs: float = 0
    idle_cost: float = 0  # the part of energy and rent that went on idle and booting servers
    lost_margin: float = 0  # what the rejected jobs would have earned, less their running cost
    server_hours: float = 0
    idle_hours: float = 0
    bill: float = 0  # rent, energy and starts, counted when they occur and not by job
    # The rest are kept for one pool only.
    needed_start_costs: float = 0  # of the one start that each job needs on single-use servers
    wait_costs: float = 0
    mean_wait_seconds: float = 0
    p95_wait_seconds: float = 0
    late_share: float = 0

    @property
    def jobs(self) -> int:
        return sum(self.arrivals)

    @property
    def net_revenue(self) -> float:
        costs = self.energy_cost + self.rent + self.penalties + self.start_costs + self.wait_costs
        return self.fees - costs

    @property
    def extra_start_costs(self) -> float:
        return max(self.start_costs - self.needed_start_costs, 0)

    @property
    def waste(self) -> float:
        """The cost beyond that of a farm that starts every job at once, with no idle server."""
        missed = self.lost_margin + self.penalties + self.wait_costs
        return self.idle_cost + missed + self.extra_start_costs

    @property
    def losses(self) -> tuple[float, ...]:
        """The share of each class that was turned away."""
        return tuple(lost / (n or 1) for lost, n in zip(self.rejected, self.arrivals, strict=True))


class Ledger:
    def __init__(self, scenario: Scenario, periods: Array) -> None:
        """`periods` are the edges of equal parts of the scored time, for `net_by_period`."""
        self._settings, self._terms, self._periods = scenario.settings, scenario.terms, periods
        self._time = ScoredTime(scenario)
        zeros = (0,) * len(scenario.settings.pool_names)
        self._accounts, self._net = Accounts(zeros, zeros), np.zeros(len(periods) - 1)
        self._waits = WaitHistogram(self._terms.late_after)
        self._power: list[tuple[float, float, int]] = []
        self._starts: list[tuple[float, int]] = []
        self._writes: list[float] = []

    def book_power(self, start: float, end: float, servers: int) -> None:
        if servers:
            self._power.append((start, end, servers))
            if len(self._power) >= _MOST_PENDING:
                self._flush()

    def book_starts(self, time: float, servers: int) -> None:
        self._starts.append((time, servers))

    def book_write(self, time: float) -> None:
        self._writes.append(time)

    def book_jobs(self, jobs: Jobs, waits: Array) -> None:
        """The wait of a job that was turned away is infinite."""
        settings, accounts, time = self._settings, self._accounts, self._time
        share, admitted = 1 / settings.farm.slots_per_server, np.isfinite(waits)
        delays = np.where(admitted, waits, 0)
        starts, ends = jobs.times + delays, jobs.ends + delays
        # The cost is negative, since a running job takes its slot's share of a server off idle.
        _, watt_cost, idle_cost = self._book_idle(starts, ends, -share * admitted)
        accounts.bill += power_watts(settings, 0, 1) * float(watt_cost @ admitted)

        hours = (ends - starts) / 3600
        fees = hours * np.take(self._terms.fees_per_hour, jobs.classes)
        energy = power_watts(settings, share, 1) * time.whole_watt_cost(starts, ends)
        rent = hours * share * settings.farm.server_cost_per_hour
        margin, scored = fees - energy - rent, time.includes(jobs.times)
        served, lost = scored & admitted, scored & ~admitted
        penalties = np.take(self._terms.penalties, jobs.classes) * lost
        accounts.arrivals = _add_by_class(accounts.arrivals, jobs.classes[scored])
        accounts.rejected = _add_by_class(accounts.rejected, jobs.classes[lost])
        accounts.fees += float(fees @ served)
        accounts.energy_cost += float(energy @ served)
        accounts.rent += float(rent @ served)
        accounts.penalties += float(penalties.sum())
        self._add_net(jobs.times, margin * served - penalties - idle_cost)
        if settings.pool is None:
            accounts.lost_margin += float(margin @ lost)
            return
        self._waits.add(waits[scored])
        self._add_net(jobs.times, -delays * scored * self._terms.wait_cost_per_hour / 3600)
        if self._terms.boot_per_job:
            self._deduct_needed_boots(jobs.times[served])

    def close(self) -> tuple[Accounts, Array]:
        """The totals, and the net revenue of each period."""
        self._flush()
        accounts, waits = self._accounts, self._waits
        accounts.bill += accounts.start_costs
        accounts.wait_costs = waits.seconds / 3600 * self._terms.wait_cost_per_hour
        accounts.mean_wait_seconds, accounts.p95_wait_seconds = waits.mean, waits.percentile(95)
        accounts.late_share = waits.late_share
        if accounts.idle_hours < 0:  # the end of the trace cut short a boot that was deducted whole
            accounts.idle_hours = accounts.idle_cost = 0
        return accounts, self._net

    def _deduct_needed_boots(self, times: Array) -> None:
        """The one boot that a single-use server needs for its job is no waste."""
        accounts, farm = self._accounts, self._settings.farm
        boot = farm.boot_time.total_seconds()
        hours = len(times) * boot / 3600
        watt_cost = float(self._time.whole_watt_cost(times, times + boot).sum())
        accounts.idle_hours -= hours
        accounts.idle_cost -= hours * farm.server_cost_per_hour
        accounts.idle_cost -= watt_cost * power_watts(self._settings, 1, 0)
        accounts.needed_start_costs += len(times) * farm.start_cost

    def _flush(self) -> None:
        accounts, farm = self._accounts, self._settings.farm
        starts, ends, servers = np.array(self._power).reshape(-1, 3).T
        hours_by_entry, watt_cost_by_entry, cost = self._book_idle(starts, ends, servers)
        self._add_net(starts, -cost)
        hours, watt_cost = float(hours_by_entry @ servers), float(watt_cost_by_entry @ servers)
        accounts.server_hours += hours
        accounts.bill += hours * farm.server_cost_per_hour
        accounts.bill += watt_cost * power_watts(self._settings, 1, 0)
        times, started = np.array(self._starts).reshape(-1, 2).T
        started = started * self._time.includes(times)
        accounts.starts += float(started.sum())
        accounts.start_costs += float(started.sum()) * farm.start_cost
        accounts.writes += int(self._time.includes(np.array(self._writes)).sum())
        self._add_net(times, -started * farm.start_cost)
        for booked in (self._power, self._starts, self._writes):
            booked.clear()

    def _book_idle(self, starts: Array, ends: Array, servers: Array) -> tuple[Array, ...]:
        """Return, for each stretch, its scored hours, the cost of a watt, and the cost booked."""
        settings, accounts = self._settings, self._accounts
        hours, watt_cost = self._time.hours(starts, ends), self._time.watt_cost(starts, ends)
        energy = power_watts(settings, 1, 0) * watt_cost * servers
        rent = settings.farm.server_cost_per_hour * hours * servers
        accounts.energy_cost += float(energy.sum())
        accounts.rent += float(rent.sum())
        accounts.idle_cost += float(energy.sum() + rent.sum())
        accounts.idle_hours += float(hours @ servers)
        return hours, watt_cost, energy + rent

    def _add_net(self, times: Array, amounts: Array) -> None:
        first, second = self._periods[:2]
        period = ((times - first) / (second - first)).clip(0, len(self._net) - 1)
        self._net += np.bincount(period.astype(np.intp), amounts, len(self._net))


def _add_by_class(before: tuple[int, ...], classes: NDArray[np.int8]) -> tuple[int, ...]:
    return tuple((before + np.bincount(classes, minlength=len(before))).tolist())
