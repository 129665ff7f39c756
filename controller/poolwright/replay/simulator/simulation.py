"""The main loop of a replay: run the farm for one period, ask the scaler, apply its sizes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from poolwright.control.decision import AnyDecision
from poolwright.model.types import Array
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.ledger import Accounts, Ledger
from poolwright.replay.simulator.queues import open_farm
from poolwright.replay.simulator.scalers import Move, Scaler
from poolwright.replay.simulator.scenario import Scenario
from poolwright.traces.demand import Demand
from poolwright.traces.demand.windows import Windows

_MOST_PERIODS = 800  # points in the chart of cumulative net revenue
_CHUNK = 10_000  # decision times that are worked out at once
_LONGEST_SCRAPE = 60  # seconds

# Called at each move, with the interval since the last move and its seconds outside gaps.
Watcher = Callable[[Interval, float, Move], None]


@dataclass(frozen=True)
class SimulationResult:
    accounts: Accounts
    periods: Array  # edges, in Unix seconds, of equal parts of the scored time
    net_by_period: Array
    last_decision: AnyDecision | None = None  # None for a rival


def simulate(
    scenario: Scenario, scaler: Scaler, seed: int, watch: Watcher | None = None
) -> SimulationResult:
    workload, demand = scenario.workload, scenario.workload.demand
    start, end, windows = demand.start, demand.end, Windows(demand)
    epoch = scenario.settings.control.epoch.total_seconds()
    count = min(math.ceil((end - start - scenario.warmup) / epoch), _MOST_PERIODS)
    periods = np.linspace(start + scenario.warmup, end, count + 1)
    ledger = Ledger(scenario, periods)

    *arrivals, covered = windows.between(start, start + max(epoch, workload.mean_length))
    sizes = scaler.first_sizes(tuple(n / covered * workload.mean_length for n in arrivals))
    farm = open_farm(
        scenario.settings, workload.batches(seed), sizes, start, ledger, scenario.spills
    )
    has_lag, scraped = _has_scrape_lag(scenario, scaler.period), None
    undecided: Interval | None = None  # the time since the last move
    undecided_covered, last_decision = 0.0, None
    for time, covered in decision_times(demand, scaler.period):
        interval = farm.run_until(time)
        if has_lag:
            old, old_covered = scraped or (interval, 0)
            scraped = interval, covered
            # The sizes come from the platform and not from Prometheus, so they are up to date.
            seen = old._replace(
                start=interval.start, end=time, sizes=interval.sizes, ready=interval.ready
            )
            move = scaler.decide(seen, old_covered)
        else:
            move = scaler.decide(interval, covered)
        if move:
            farm.resize(move.sizes)
            last_decision = move.decision or last_decision
        if watch:
            undecided = undecided.followed_by(interval) if undecided else interval
            undecided_covered += covered
            if move:
                watch(undecided, undecided_covered, move)
                undecided, undecided_covered = None, 0.0
    farm.close(end)
    accounts, net_by_period = ledger.close()
    return SimulationResult(accounts, periods, net_by_period, last_decision)


def _has_scrape_lag(scenario: Scenario, period: float) -> bool:
    """Prometheus answers with its last scrape, so a scaler sees the counts of one period before.

    The lag is left out where a period is longer than any scrape interval.
    """
    settings = scenario.settings
    polls_prometheus = settings.source.kind == "prometheus" and settings.control.early_decisions
    return bool(settings.pool) and polls_prometheus and period <= _LONGEST_SCRAPE


def decision_times(demand: Demand, period: float) -> Iterator[tuple[float, float]]:
    """Yield the end of each period, and the seconds of that period that lie outside gaps."""
    # The covered time is a piecewise linear function of time, which is flat across each gap.
    gaps = np.flatnonzero(demand.ends[:-1] < demand.starts[1:])
    starts, ends = demand.starts[np.append(0, gaps + 1)], demand.ends[np.append(gaps, -1)]
    knots = np.column_stack([starts, ends]).ravel()
    covered_by = np.repeat(np.append(0, (ends - starts).cumsum()), 2)[1:-1]
    count = math.ceil((demand.end - demand.start) / period - 1e-6)
    for first in range(1, count, _CHUNK):
        times = demand.start + period * np.arange(first - 1, min(first + _CHUNK, count))
        covered = np.diff(np.interp(times, knots, covered_by)).clip(0, period)
        yield from zip(times[1:].tolist(), covered.tolist(), strict=True)
