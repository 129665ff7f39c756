"""Run one scaler over a trace."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array, Loads
from poolwright.replay.simulator.farm import Interval, SimulatedFarm
from poolwright.replay.simulator.ledger import Accounts, Ledger
from poolwright.replay.simulator.scalers import Move, Scaler
from poolwright.replay.simulator.scenario import Scenario
from poolwright.traces.demand import Demand
from poolwright.traces.demand.windows import Windows

_MOST_PERIODS = 800
_CHUNK = 10_000

# Shown each window, how much of it the trace covers, and the move made at its end.
Watcher = Callable[[Interval, float, Move], None]


@dataclass(frozen=True)
class SimulationResult:
    accounts: Accounts
    periods: Array  # edges, in Unix seconds, of equal parts of the scored time
    net_by_period: Array


def simulate(
    scenario: Scenario, scaler: Scaler, seed: int, watch: Watcher | None = None
) -> SimulationResult:
    workload, demand = scenario.workload, scenario.workload.demand
    start, end, windows = demand.start, demand.end, Windows(demand)
    epoch = scenario.settings.control.epoch.total_seconds()
    count = min(math.ceil((end - start - scenario.warmup) / epoch), _MOST_PERIODS)
    periods = np.linspace(start + scenario.warmup, end, count + 1)
    ledger = Ledger(scenario.settings, demand, scenario.prices, periods)

    *arrivals, covered = windows.between(start, start + max(epoch, workload.mean_length))
    sizes = scaler.first_sizes(Loads(*(n / covered * workload.mean_length for n in arrivals)))
    farm = SimulatedFarm(
        scenario.settings.farm, workload.batches(seed), sizes, start, ledger, scenario.spills
    )
    for time, covered in _decision_times(demand, scaler.period):
        window = farm.run_until(time)
        move = scaler.decide(window, covered)
        farm.resize(move.sizes)
        if watch:
            watch(window, covered, move)
    farm.run_until(end + 1)  # past the last job, so that every job is booked
    accounts, net_by_period = ledger.close()
    return SimulationResult(accounts, periods, net_by_period)


def _decision_times(demand: Demand, period: float) -> Iterator[tuple[float, float]]:
    """Each time, with the seconds of the period before it that the trace covers."""
    gaps = np.flatnonzero(demand.ends[:-1] < demand.starts[1:])
    starts, ends = demand.starts[np.append(0, gaps + 1)], demand.ends[np.append(gaps, -1)]
    knots = np.column_stack([starts, ends]).ravel()
    covered_by = np.repeat(np.append(0, (ends - starts).cumsum()), 2)[1:-1]
    count = math.ceil((demand.end - demand.start) / period - 1e-6)
    for first in range(1, count, _CHUNK):
        times = demand.start + period * np.arange(first - 1, min(first + _CHUNK, count))
        covered = np.diff(np.interp(times, knots, covered_by)).clip(0, period)
        yield from zip(times[1:].tolist(), covered.tolist(), strict=True)
