"""Scores a one-pool rival's knobs on one scenario. Each setting is simulated only once."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from poolwright.model.pool_plan import pool_of
from poolwright.replay.rivals.fast_simulation import (
    NEVER,
    DemandColumns,
    FarmTerms,
    can_compile,
    compiled_simulation,
    simulate_rival,
)
from poolwright.replay.rivals.one_pool import timetable
from poolwright.replay.rivals.rules import STOCK_PERIOD, PoolKnobs
from poolwright.replay.simulator.scalers import first_pool_size
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.scored_time import ScoredTime
from poolwright.replay.simulator.simulation import decision_times

# Jobs plus decisions in one simulation. These limits keep a whole search to a few minutes.
_MOST_EVENTS = {True: 4_000_000, False: 600_000}  # by whether the simulation is compiled
_MOST_EVENTS_FOR_A_FINE_SEARCH = 1_000_000
_SETTLING = 0.1  # the part of a shortened trace that is not scored, since the pool starts empty


class Score(NamedTuple):
    cost: float  # of idle and booting servers, and of starts
    wait_hours: float
    refused: float
    late_share: float


class TuningEffort(NamedTuple):
    compiled: bool
    fine: bool  # whether every value of each knob is tried, or only those near the best so far
    seconds: float  # of the end of the trace, on which the knobs are scored

    @classmethod
    def of(cls, scenario: Scenario) -> "TuningEffort":
        demand, compiled = scenario.workload.demand, can_compile()
        events = (
            demand.total + (demand.ends - np.append(demand.start, demand.ends[:-1])) / STOCK_PERIOD
        )
        from_end = events[::-1].cumsum()[::-1]
        first = min(int(np.count_nonzero(from_end > _MOST_EVENTS[compiled])), len(events) - 1)
        fine = compiled and from_end[0] <= _MOST_EVENTS_FOR_A_FINE_SEARCH
        return cls(compiled, bool(fine), demand.end - float(demand.starts[first]))


class KnobScorer:
    def __init__(
        self, scenario: Scenario, seed: int, on_score: Callable[[], None] = lambda: None
    ) -> None:
        settings, terms = scenario.settings, scenario.terms
        self.effort = TuningEffort.of(scenario)
        self.tried: dict[PoolKnobs, Score] = {}
        self._on_score, self._start_cost = on_score, settings.farm.start_cost
        start, columns = _columns(scenario, seed, self.effort.seconds)
        self._farm = FarmTerms(
            terms.refuses,
            terms.single_use,
            settings.farm.slots_per_server,
            settings.farm.boot_time.total_seconds(),
            settings.farm.servers,
            first_pool_size(settings),
            float(terms.late_after),
            pool_of(settings).sync_period.total_seconds(),
            start,
            settings.farm.servers_per_node,
            settings.farm.node_idle_time.total_seconds(),
        )
        compiled = self.effort.compiled
        self._demand = DemandColumns(*(each if compiled else each.tolist() for each in columns))
        self._simulate = compiled_simulation() if compiled else simulate_rival
        self._jobs = max(float(columns[2].sum()), 1)
        idle_price = float(columns[3].sum() / max(columns[4].sum(), 1))
        boot_cost = self._farm.boot * idle_price + self._start_cost
        self._needed_cost = boot_cost if terms.boot_per_job else 0  # for each job; it is no waste

    def __call__(self, knobs: PoolKnobs) -> Score:
        if not knobs.day_extra:  # then the office hours make no difference
            knobs = PoolKnobs(*knobs[: knobs._fields.index("day_extra")])
        if knobs not in self.tried:
            totals = self._simulate(self._farm, self._demand, PoolKnobs(*map(float, knobs)))
            cost = totals.idle_cost + totals.starts * self._start_cost
            cost -= (self._jobs - totals.refused) * self._needed_cost
            late_share = totals.late / self._jobs
            self.tried[knobs] = Score(cost, totals.waited / 3600, totals.refused, late_share)
            self._on_score()
        return self.tried[knobs]


def _columns(scenario: Scenario, seed: int, seconds: float) -> tuple[float, tuple[Any, ...]]:
    """For the last `seconds` of the trace: when they start, and the fields of DemandColumns."""
    demand, time = scenario.workload.demand, ScoredTime(scenario)
    skipped = math.floor((demand.end - seconds - demand.start) / STOCK_PERIOD + 1e-6)
    start = demand.start + skipped * STOCK_PERIOD
    scored_from = start + _SETTLING * seconds if skipped else start
    batches = [batch for batch in scenario.workload.batches(seed) if (batch.times >= start).any()]
    times = np.concatenate([[], *(batch.times for batch in batches)])
    lengths = np.concatenate([[], *(batch.ends - batch.times for batch in batches)])
    times, lengths = times[times >= start], lengths[times >= start]
    steps = np.array([*decision_times(demand, STOCK_PERIOD), (demand.end, 0)])[skipped:]
    ends, covered = steps.T
    starts = np.append(start, ends[:-1])
    hours, floors = timetable(scenario, ends)
    return start, (
        np.append(times - start, NEVER),
        lengths,
        1.0 * (time.includes(times) & (times >= scored_from)),
        time.server_cost(starts, ends) / STOCK_PERIOD * (starts >= scored_from),
        1.0 * (time.includes(starts) & (starts >= scored_from)),
        np.where(covered > 0, hours, -1),
        floors,
    )
