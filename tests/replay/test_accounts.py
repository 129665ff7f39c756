"""Jobs and money add up: against a slow simulator that counts second by second, and by hand."""

import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

from poolwright import Prices
from poolwright.replay.simulator.simulation import simulate
from tests.support.replays import HOUR, Script, hourly, job_log, scenario_of

END, PERIOD, WARMUP, GAP = 2000, 50, 300, range(900, 1100)
SUMS = (
    *("starts", "fees", "energy_cost", "rent", "penalties", "start_costs", "idle_cost"),
    *("lost_margin", "idle_hours", "server_hours", "bill"),
)
PRICES = Prices([0, 700, 1500], [700, 1200, 1800], [0.3, -0.2, 0.9])


def cost_per_watt_second(second):
    price = next(
        (p for a, b, p in ((0, 700, 0.3), (700, 1200, -0.2), (1500, 1800, 0.9)) if a <= second < b),
        0.1,
    )
    return 1.7 * (price if price < 0 else 3 * price) / 3.6e6


class SlowPool:
    def __init__(self, size, slots):
        self.ready, self.slots, self.boots, self.ends = size, slots, [], []

    def on(self):
        return max(self.ready, math.ceil(len(self.ends) / self.slots))

    def resize(self, size, ready_at):
        started = 0
        while self.ready + len(self.boots) > size:
            if self.boots:
                self.boots.pop()
            else:
                self.ready -= 1
        while self.ready + len(self.boots) < size:
            if self.on() > self.ready:
                self.ready += 1
            else:
                self.boots.append(ready_at)
                started += 1
        return started


def second_by_second(jobs, sizes, slots, boot, spills):
    pools, sums = [SlowPool(size, slots) for size in sizes[0]], Counter()
    for now in range(END):
        scored = now >= WARMUP and now not in GAP
        for number, pool in enumerate(pools):
            pool.ends = [end for end in pool.ends if end > now]
            for _ in range(2):  # boots finish before a decision, and instant ones after it
                pool.ready += pool.boots.count(now)
                pool.boots = [time for time in pool.boots if time > now]
                if now % PERIOD == 0:
                    sums["starts"] += scored * pool.resize(sizes[now // PERIOD][number], now + boot)
        for _, length, premium in (job for job in jobs if job[0] == now):
            tried = (pools if spills else pools[:1]) if premium else pools[1:]
            pool = next((each for each in tried if len(each.ends) < each.ready * slots), None)
            if pool:
                pool.ends.append(now + length)
            if scored:
                book_job(sums, now, length, premium, slots, admitted=bool(pool))
        if scored:
            idle = sum(pool.on() + len(pool.boots) - len(pool.ends) / slots for pool in pools)
            energy, rent = idle * 59 * cost_per_watt_second(now), idle * 0.02 / HOUR
            sums.update(energy_cost=energy, rent=rent, idle_cost=energy + rent)
            on = sum(pool.on() + len(pool.boots) for pool in pools)
            watts = 59 * on + 17.15 * (on - idle)
            sums.update(idle_hours=idle / HOUR, server_hours=on / HOUR)
            sums.update(bill=watts * cost_per_watt_second(now) + on * 0.02 / HOUR)
    sums["start_costs"] = 0.001 * sums["starts"]
    sums["bill"] += sums["start_costs"]
    return sums


def book_job(sums, now, length, premium, slots, admitted):
    name, fee = ("premium", 0.03) if premium else ("basic", 0.085)
    fees, rent = fee * length / HOUR, 0.02 * length / HOUR / slots
    energy = 76.15 / slots * sum(map(cost_per_watt_second, range(now, now + length)))
    sums.update({f"{name}_arrivals": 1, "limit": fees - energy - rent})
    if admitted:
        sums.update(fees=fees, energy_cost=energy, rent=rent)
    else:
        sums.update({f"{name}_rejected": 1}, penalties=0.2 * premium)
        sums.update(lost_margin=fees - energy - rent)


@pytest.mark.parametrize("spills", [True, False])
@pytest.mark.parametrize("boot", [0, 20, 50, 130])
@pytest.mark.parametrize("slots", [1, 3])
def test_every_figure_matches_a_count_by_the_second(slots, boot, spills):
    random = np.random.default_rng([slots, boot])
    times = [t for t in np.sort(random.integers(0, END, 200 * slots)).tolist() if t not in GAP]
    jobs = [(time, int(random.integers(1, 200)), int(random.integers(2))) for time in times]
    sizes = random.integers(0, 10, (END // PERIOD, 2)).tolist()
    logged = job_log(jobs, END)
    rows = ~np.isin(logged.starts, GAP)
    kept = {key: getattr(logged, key)[rows] for key in ("starts", "ends")}
    kept["counts"] = {name: counts[rows] for name, counts in logged.counts.items()}
    changes = {
        "farm.slots_per_server": slots,
        "farm.boot_time": f"{boot}s",
        "farm.start_cost": 0.001,
        "farm.server_cost_per_hour": 0.02,
        "energy.indirect_cost_ratio": 2,
        "control.epoch": f"{PERIOD}s",
    }
    demand = replace(logged, **kept)
    scenario = scenario_of(demand, changes, warmup=WARMUP, prices=PRICES, spills=spills)

    outcome = simulate(scenario, Script(*sizes, period=PERIOD), 1)

    accounts, expected = outcome.accounts, second_by_second(jobs, sizes, slots, boot, spills)
    assert min(expected[key] for key in ("starts", "fees", "basic_rejected", "penalties")) > 0
    for key in ("arrivals", "rejected"):
        assert getattr(accounts, key) == (expected[f"premium_{key}"], expected[f"basic_{key}"])
    assert {key: getattr(accounts, key) for key in SUMS} == pytest.approx(
        {key: expected[key] for key in SUMS}
    )
    assert accounts.net_revenue + accounts.waste == pytest.approx(expected["limit"])
    assert outcome.net_by_period.sum() == pytest.approx(accounts.net_revenue)


def test_a_booting_server_takes_no_job_and_is_paid_for():
    jobs = [(HOUR + 599, 60, 0), (HOUR + 601, 60, 0)]
    scenario = scenario_of(job_log(jobs, 2 * HOUR), {"farm.boot_time": "10m"})
    accounts = simulate(scenario, Script((0, 0), (0, 1)), 1).accounts
    assert (accounts.rejected[1], accounts.starts) == (1, 1)
    assert accounts.idle_cost == pytest.approx(59 / 60 * 0.059 * 1.7 * 0.1)


def test_a_shrinking_pool_drains_and_a_draining_server_comes_back_for_nothing():
    script = Script((0, 2), (0, 0), (0, 2))
    demand = job_log([(0, 3.5 * HOUR, 0), (1.5 * HOUR, 60, 0)], 4 * HOUR)
    accounts = simulate(scenario_of(demand), script, 1).accounts
    assert [window.busy for window, _ in script.seen] == [(0, 1)] * 3
    assert (accounts.rejected[1], accounts.starts) == (1, 1)
    assert accounts.fees == pytest.approx(3.5 * 0.085)


def test_the_windows_and_the_accounts_count_the_same_jobs_across_batches():
    script = Script((200, 300))
    scenario = scenario_of(
        hourly([30_000, 9000, 0], [20_000, 9000, 0]), {"farm.mean_job_length": "1m"}
    )
    accounts = simulate(scenario, script, 1).accounts
    seen = np.sum([(*window.arrivals, *window.rejected) for window, _ in script.seen], axis=0)
    assert seen.tolist() == [*accounts.arrivals, *accounts.rejected]
    assert seen.min() > 0
