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

# Jobs plus decisions in one simulation. A search takes about a thousand, so these limits keep it
# to minutes. The lower one still holds four weeks of a quiet pool.
_MOST_EVENTS = {True: 4_000_000, False: 200_000}  # by whether the simulation is compiled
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
    seconds: float  # the knobs are scored on this much of the end of the trace

    @classmethod
    def of(cls, scenario: Scenario) -> "TuningEffort":
        demand, compiled = scenario.workload.demand, can_compile()
        decisions = np.diff(demand.ends, prepend=demand.start) / STOCK_PERIOD
        events_left = (demand.total + decisions)[::-1].cumsum()[::-1]  # from each row to the end
        rows_to_skip = int(np.count_nonzero(events_left > _MOST_EVENTS[compiled]))
        first = min(rows_to_skip, len(events_left) - 1)
        fine = compiled and events_left[0] <= _MOST_EVENTS_FOR_A_FINE_SEARCH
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
        self._demand = columns
        self._simulate = compiled_simulation() if self.effort.compiled else simulate_rival
        self._jobs = max(float(np.sum(columns.job_weights)), 1)
        idle_price = float(np.sum(columns.idle_prices) / max(np.sum(columns.step_weights), 1))
        boot_cost = self._farm.boot * idle_price + self._start_cost
        # The one boot that each job needs on a single-use server does not count as waste.
        self._needed_cost = boot_cost if terms.boot_per_job else 0

    def __call__(self, knobs: PoolKnobs) -> Score:
        if not knobs.day_extra:  # the office hours then make no difference, so they are reset
            knobs = PoolKnobs(*knobs[: knobs._fields.index("day_extra")])
        if knobs not in self.tried:
            totals = self._simulate(self._farm, self._demand, PoolKnobs(*map(float, knobs)))
            cost = totals.idle_cost + totals.starts * self._start_cost
            cost -= (self._jobs - totals.refused) * self._needed_cost
            late_share = totals.late / self._jobs
            self.tried[knobs] = Score(cost, totals.waited / 3600, totals.refused, late_share)
            self._on_score()
        return self.tried[knobs]


def _columns(scenario: Scenario, seed: int, seconds: float) -> tuple[float, DemandColumns]:
    """Return the time at which the last `seconds` of the trace start, and their demand."""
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
    columns: list[Any] = [
        np.append(times - start, NEVER),
        lengths,
        (time.includes(times) & (times >= scored_from)).astype(float),
        time.server_cost(starts, ends) / STOCK_PERIOD * (starts >= scored_from),
        (time.includes(starts) & (starts >= scored_from)).astype(float),
        np.where(covered > 0, hours, -1),
        floors,
    ]
    return start, DemandColumns(*(array if can_compile() else array.tolist() for array in columns))
