"""Runs every policy and rival on every seed, using all cores.

A replay takes minutes, and the user wants Poolwright's own figures first. So it has three stages:

1. Our policies are simulated, while the rivals' knobs are searched.
2. The rivals are simulated with the knobs that were found.
3. For one pool, Poolwright is simulated again at other prices of lateness. These runs make its
   curve of cost against delay, and are aimed at the wait and at the bill of the baseline.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from poolwright.replay.entrants import Entrant, decision_period, price_change, rival_names
from poolwright.replay.matching import next_factors
from poolwright.replay.real.check import check_real_pool
from poolwright.replay.rivals.fast_simulation import can_compile
from poolwright.replay.rivals.one_pool import POOL_RIVALS, knobs_in_use
from poolwright.replay.rivals.pool_tuning import PoolTuner, usual_scores
from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.untuned import untuned_knobs
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import SimulationResult, Watcher, simulate
from poolwright.replay.simulator.terms import Terms
from poolwright.replay.verdict.recording import Recording, chart_recordings, write_decision
from poolwright.replay.verdict.standings import CurvePoint, Results, Standing
from poolwright.replay.workers import Progress, run_all
from poolwright.settings.load import changed

_MATCHING_ROUNDS = 2  # of two replays each
# For the progress bar, times are in replays of Poolwright. These are of the second stage, and of
# the first where the rivals of one pool are searched in plain Python.
_RIVALS_TIME, _SLOW_SEARCH_TIME = 0.2, 4
_TWO_POOL_SCORES = 50  # about how many a search needs

# An entrant at the user's settings, followed by the other points of its curve.
_Curve = list[Entrant]
_Task = Callable[["Contest", Progress], Any]


class _Run(NamedTuple):
    entrant: Entrant
    is_curve_point: bool
    result: SimulationResult
    recordings: list[Recording]


@dataclass(frozen=True)
class Contest:
    """Tuning, charts, curves and decisions all use the first seed."""

    scenario: Scenario
    names: Sequence[str]
    seeds: Sequence[int]
    tune: bool = False  # whether the rivals of two pools are tuned; those of one pool always are
    charted: bool = False
    curve: Sequence[float] = ()  # for one pool: other prices of lateness, as factors of the user's
    decisions_folder: Path | None = None  # it gets a file of CSV rows for each name

    def run(
        self,
        progress: Progress = lambda _: None,
        on_first: Callable[[Results], None] = lambda _: None,
    ) -> Results:
        """`on_first` gets the results of the first of our policies, as soon as it has run."""
        one_pool, real = self.scenario.settings.pool is not None, check_real_pool(self.scenario)
        rivals = [name for name in self.names if name in rival_names(self.scenario.settings)]
        ours = [name for name in self.names if name not in rivals]
        rounds = _MATCHING_ROUNDS if ours and self.curve else 0
        first_time = _SLOW_SEARCH_TIME if searches_slowly(self.scenario, self.names) else 1
        time_done, total_time = 0.0, first_time + _RIVALS_TIME * bool(rivals) + rounds

        def results(runs: Sequence[_Run]) -> Results:
            by_name = ([run for run in runs if run.entrant.name == name] for name in self.names)
            standings = [_standing(own_runs) for own_runs in by_name if own_runs]
            return Results(self.scenario, self.seeds, self.tune or one_pool, standings, real)

        def run_stage(time: float, tasks: Sequence[_Task], *, is_first: bool = False) -> list[Any]:
            nonlocal time_done
            found = run_all(
                tasks,
                self,
                lambda share: progress((time_done + share * time) / total_time),
                lambda run: on_first(results([run])) if is_first and ours else None,
            )
            time_done += time
            return found

        simulations = self._simulations([[Entrant(name)] for name in ours])
        searches = [partial(_find_two_pool_rival, name) for name in rivals]
        if one_pool:
            searches = [partial(_find_one_pool_rivals, rivals)]
        found = run_stage(first_time, [*simulations, *searches], is_first=True)
        runs = found[: len(simulations)]
        if curves := [curve for search in found[len(simulations) :] for curve in search]:
            runs += run_stage(_RIVALS_TIME, self._simulations(curves))
        tried = [1.0]
        for _ in range(rounds):
            factors = self._next_factors(results(runs), tried)
            points = [Entrant(ours[0], None, price_change(self.scenario, f)) for f in factors]
            runs += run_stage(1, [partial(_simulate, point, None) for point in points])
            tried += factors
        return results(runs)

    def _simulations(self, curves: Sequence[_Curve]) -> list[_Task]:
        tasks: list[_Task] = []
        for entrant, *points in curves:
            tasks += [partial(_simulate, entrant, seed) for seed in self.seeds]
            tasks += [partial(_simulate, point, None) for point in points]
        return tasks

    def _next_factors(self, results: Results, tried: list[float]) -> list[float]:
        """Choose up to two prices: those that should match the baseline, then one on each side."""
        ours, baseline = results.best(rival=False), results.baseline
        assert ours
        wanted = [factor for factor in self.curve if factor not in tried]
        if baseline:
            accounts = [ours.outcomes[0].accounts, *(point.accounts for point in ours.other_points)]
            by_factor = dict(zip(tried, accounts, strict=True))
            wanted = next_factors(by_factor, baseline.figures, baseline.delay)
            known = [*tried, *wanted]
            if min(known) >= 1:
                wanted.append(1 / 3)
            if max(known) <= 1:
                wanted.append(3)
        changes, new = [price_change(self.scenario, factor) for factor in tried], []
        for factor in wanted:  # two factors can round to the same setting
            if (change := price_change(self.scenario, factor)) not in changes:
                changes.append(change)
                new.append(factor)
        return new[:2]


def searches_slowly(scenario: Scenario, names: Sequence[str]) -> bool:
    """Whether rivals of one pool are to be tuned without numba, which then takes most time."""
    return bool(scenario.settings.pool and {*names} & {*POOL_RIVALS}) and not can_compile()


def _standing(runs: Sequence[_Run]) -> Standing:
    outcomes = [run.result for run in runs if not run.is_curve_point]
    points = [CurvePoint(run.entrant, run.result.accounts) for run in runs if run.is_curve_point]
    entrant = runs[0].entrant
    return Standing(entrant.name, entrant.knobs, outcomes, runs[0].recordings, points)


def _on_score(progress: Progress, usual: float) -> Callable[[], None]:
    """A search cannot know how many scores it will need. Near the usual number, its bar slows."""
    scores = count(1)
    return lambda: progress((1 + (usual / next(scores)) ** 4) ** -0.25)


def _find_two_pool_rival(name: str, contest: Contest, progress: Progress) -> list[_Curve]:
    if not contest.tune:
        return [[Entrant(name, untuned_knobs(contest.scenario, name))]]
    knobs = tuned_knobs(
        contest.scenario, name, contest.seeds[0], _on_score(progress, _TWO_POOL_SCORES)
    )
    return [[Entrant(name, knobs)]]


def _find_one_pool_rivals(names: list[str], contest: Contest, progress: Progress) -> list[_Curve]:
    """The rivals are searched together, since each reuses the scores of the others."""
    scenario, tuned = contest.scenario, [name for name in names if name in POOL_RIVALS]
    curves = [[Entrant(name, {})] for name in names if name not in tuned]
    if not tuned:
        return curves
    tuner = PoolTuner(scenario, contest.seeds[0], _on_score(progress, usual_scores(scenario)))
    repriced = (changed(scenario.settings, price_change(scenario, f)) for f in contest.curve)
    all_terms = [scenario.terms, *map(Terms.of, repriced)]
    for terms in all_terms:
        tuner.search(tuned, terms)
    for name in tuned:
        distinct = dict.fromkeys(tuner.best(name, terms) for terms in all_terms)
        curves.append([Entrant(name, knobs_in_use(knobs, scenario.terms)) for knobs in distinct])
    return curves


def _simulate(entrant: Entrant, seed: int | None, contest: Contest, progress: Progress) -> _Run:
    """With no seed, the run is a point of a curve. It uses the first seed, and is not recorded."""
    scenario, name, is_recorded = contest.scenario, entrant.name, seed == contest.seeds[0]
    recordings = []
    if is_recorded and contest.charted:
        recordings = chart_recordings(scenario, decision_period(scenario, name))
    watchers: list[Watcher] = [*recordings]

    def watch(interval: Interval, covered: float, move: Move) -> None:
        progress((interval.end - scenario.workload.demand.start) / scenario.span)
        for watcher in watchers:
            watcher(interval, covered, move)

    with ExitStack() as stack:
        if is_recorded and contest.decisions_folder:
            file = stack.enter_context(open(contest.decisions_folder / name, "w", encoding="utf-8"))
            watchers.append(partial(write_decision, file, name))
        jobs_seed = contest.seeds[0] if seed is None else seed
        result = simulate(scenario, entrant.scaler(scenario), jobs_seed, watch)
    return _Run(entrant, seed is None, result, recordings)
