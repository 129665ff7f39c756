"""The simulator's speed against Ciw's, and how its time and memory grow with the trace."""

import time
import tracemalloc

import ciw
import numpy as np

from poolwright import Settings
from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.replay.rivals.two_pools import Rival
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import simulate
from poolwright.traces.demand import Demand
from tests.support.ciw_pool import ciw_records
from tests.support.replays import real_scenario

LOAD, SERVERS, LENGTH, DAY = 550, 598, 9000.0, 86400


def _scenario(days, length=LENGTH):
    starts = np.arange(0.0, days * DAY, 3600)
    hourly = np.full(len(starts), LOAD * 3600 / length)
    demand = Demand(
        starts, starts + 3600, {"premium": hourly * 300 / LOAD, "basic": hourly * 250 / LOAD}
    )
    return Scenario(Settings(), JobStream(demand, length), 0)


def _fixed_pool(scenario):
    accounts = simulate(scenario, Rival(scenario, "static", {"servers": SERVERS}), 1).accounts
    return accounts.jobs


def _ciw_pool():
    rates = (ciw.dists.Exponential(rate) for rate in (LOAD / LENGTH, 1 / LENGTH))
    return max(record.id_number for record in ciw_records(*rates, SERVERS, 3 * DAY))


def _timed(work):
    """The least processor time of three runs, and the result."""
    runs = []
    for _ in range(3):
        began = time.process_time()
        result = work()
        runs.append(time.process_time() - began)
    return min(runs), result


def _optimal_seconds(days):
    scenario = _scenario(days)
    return _timed(lambda: simulate(scenario, ControllerScaler(scenario, "optimal"), 1))[0]


def _tuning_seconds():
    """Of one run, so that compiling counts."""
    scenario, began = real_scenario("queue", "ci"), time.process_time()
    PoolTuner(scenario, 1).search(POOL_RIVALS, scenario.terms)
    return time.process_time() - began


def _peak_mib(scenario):
    tracemalloc.start()
    jobs = _fixed_pool(scenario)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return jobs, peak / 2**20


def measure() -> list[tuple[str, str, str, str, bool]]:
    theirs, ours = (
        jobs / seconds
        for seconds, jobs in map(_timed, (_ciw_pool, lambda: _fixed_pool(_scenario(180))))
    )
    short, long = _optimal_seconds(30), _optimal_seconds(300)
    (few, small), (many, large) = (_peak_mib(_scenario(30, LENGTH / n)) for n in (1, 10))
    tuning = _tuning_seconds()
    return [
        (
            "Tuning the three rivals of one pool, queue ci",
            f"Ciw on 500,000 jobs, {500_000 / theirs:.0f} s",
            f"{tuning:.0f} s",
            "no slower",
            tuning <= 500_000 / theirs,
        ),
        (
            "Replay, 550 erlangs, fixed sizes",
            f"Ciw, {theirs:,.0f} jobs/s",
            f"{ours:,.0f} jobs/s, {ours / theirs:.0f}x",
            "100x",
            ours >= 100 * theirs,
        ),
        (
            "Replay of optimal, ten times the trace",
            f"30 days, {short:.2f} s",
            f"300 days, {long:.2f} s, {long / short:.1f}x",
            "at most 12x",
            long <= 12 * short,
        ),
        (
            "Replay memory, ten times the jobs",
            f"{few:,} jobs, {small:.1f} MiB",
            f"{many:,} jobs, {large:.1f} MiB",
            "flat (at most 1.2x)",
            large <= 1.2 * small,
        ),
    ]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
