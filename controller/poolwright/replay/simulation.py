"""Run one scaler over a trace."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array, Loads
from poolwright.replay.farm import Farm, Window
from poolwright.replay.ledger import Accounts, Ledger
from poolwright.replay.scalers import Move, Scaler
from poolwright.replay.scenario import Scenario
from poolwright.traces.windows import Windows

_MOST_PERIODS = 800

# Shown each window, how much of it the trace covers, and the move made at its end.
Watcher = Callable[[Window, float, Move], None]


@dataclass(frozen=True)
class Outcome:
    accounts: Accounts
    periods: Array  # edges, in Unix seconds, of equal parts of the scored time
    net_by_period: Array


def simulate(
    scenario: Scenario, scaler: Scaler, seed: int, watch: Watcher | None = None
) -> Outcome:
    workload, demand = scenario.workload, scenario.workload.demand
    start, end, windows = demand.start, demand.end, Windows(demand)
    epoch = scenario.settings.control.epoch.total_seconds()
    count = min(math.ceil((end - start - scenario.warmup) / epoch), _MOST_PERIODS)
    periods = np.linspace(start + scenario.warmup, end, count + 1)
    ledger = Ledger(scenario.settings, demand, scenario.prices, periods)

    *arrivals, covered = windows.between(start, start + max(epoch, workload.mean_length))
    sizes = scaler.first_sizes(Loads(*(n / covered * workload.mean_length for n in arrivals)))
    farm = Farm(
        scenario.settings.farm, workload.batches(seed), sizes, start, ledger, scenario.spills
    )
    has_gaps = bool((demand.ends[:-1] < demand.starts[1:]).any())
    for step in range(1, math.ceil((end - start) / scaler.period - 1e-6)):
        window = farm.run_until(start + step * scaler.period)
        covered = windows.between(window.start, window.end)[2] if has_gaps else scaler.period
        move = scaler.decide(window, covered)
        farm.resize(move.sizes)
        if watch:
            watch(window, covered, move)
    farm.run_until(end + 1)  # past the last job, so that every job is booked
    accounts, net_by_period = ledger.close()
    return Outcome(accounts, periods, net_by_period)
