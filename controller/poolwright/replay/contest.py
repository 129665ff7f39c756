"""Runs every policy on every seed, on all cores.

There are three stages. Our policies run while the rivals' knobs are searched, and then the rivals
run. Last, for one pool, Poolwright runs at other prices of lateness, which gives its curve.
"""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from poolwright.replay.entrants import Entrant, decision_period, repriced, rival_names
from poolwright.replay.matching import next_factors
from poolwright.replay.real.check import check_real_pool
from poolwright.replay.rivals.one_pool import POOL_RIVALS, knobs_in_use
from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.replay.rivals.rules import Knobs
from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.usual import usual_knobs
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import Move
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import SimulationResult, Watcher, simulate
from poolwright.replay.simulator.terms import Terms
from poolwright.replay.verdict.recording import DecisionWriter, Recording
from poolwright.replay.verdict.standings import CurvePoint, Results, Standing
from poolwright.replay.workers import Progress, run_all
from poolwright.settings.load import changed
from poolwright.traces.demand.windows import Windows

_MATCHING_ROUNDS = 2  # of two replays each
_RIVALS_TIME = 0.2  # what their stage takes, where one replay of Poolwright takes 1

# A rival's knobs: those for the user's settings, and then those for each other point of its curve.
_FoundKnobs = dict[str, list[Knobs]]


class _Run(NamedTuple):
    entrant: Entrant
    seed: int
    is_curve_point: bool = False
    charted: bool = False
    decisions: Path | None = None


class _Done(NamedTuple):
    run: _Run
    result: SimulationResult
    recordings: list[Recording]


_Task = Callable[["Contest", Progress], Any]


@dataclass(frozen=True)
class Contest:
    scenario: Scenario
    names: Sequence[str]
    seeds: Sequence[int]
    tune: bool = False  # the rivals of two pools, on the first seed; one pool's always are
    charted: bool = False
    curve: Sequence[float] = ()  # for one pool: other prices of lateness, as factors of the user's

    def run(
        self,
        progress: Progress = lambda _: None,
        folder: Path | None = None,
        on_first: Callable[[Results], None] = lambda _: None,
    ) -> Results:
        """Charts and curves are of the first seed, as are the decisions kept in `folder`.

        `on_first` gets the results of the first of our policies alone, as soon as it has run.
        """
        one_pool, real = self.scenario.settings.pool is not None, check_real_pool(self.scenario)
        rivals = [name for name in self.names if name in rival_names(self.scenario.settings)]
        ours = [name for name in self.names if name not in rivals]
        rounds = _MATCHING_ROUNDS if ours and self.curve else 0
        stages = _Stages(self, progress, 1 + _RIVALS_TIME * bool(rivals) + rounds)

        def results(done: Sequence[_Done]) -> Results:
            standings = [_standing(mine) for name in self.names if (mine := _of(name, done))]
            return Results.ranked(self.scenario, self.seeds, self.tune or one_pool, standings, real)

        def tell_first(one: _Done) -> None:
            if ours:
                on_first(results([one]))

        runs = [run for name in ours for run in self._runs(Entrant(name), [], folder)]
        searches = [partial(_find_knobs, name) for name in rivals]
        if one_pool:
            searches = [partial(_tune_one_pool, rivals)]
        first = stages.run(1, runs, searches, tell_first)
        done, found = first[: len(runs)], first[len(runs) :]
        if rivals:
            done += stages.run(_RIVALS_TIME, self._rival_runs(found, folder))
        factors = [1.0]
        for _ in range(rounds):
            more = self._next_factors(results(done), factors)
            entrants = [Entrant(ours[0], None, repriced(self.scenario, each)) for each in more]
            done += stages.run(1, [_Run(each, self.seeds[0], True) for each in entrants])
            factors += more
        return results(done)

    def _runs(self, entrant: Entrant, curve: list[Entrant], folder: Path | None) -> list[_Run]:
        first, *rest = self.seeds
        return [
            _Run(entrant, first, False, self.charted, folder and folder / entrant.name),
            *(_Run(entrant, seed) for seed in rest),
            *(_Run(point, first, is_curve_point=True) for point in curve),
        ]

    def _rival_runs(self, found: list[_FoundKnobs], folder: Path | None) -> list[_Run]:
        runs = []
        for name, (knobs, *rest) in (item for each in found for item in each.items()):
            distinct = {tuple(each.items()): each for each in rest if each != knobs}
            others = [Entrant(name, each) for each in distinct.values()]
            runs += self._runs(Entrant(name, knobs), others, folder)
        return runs

    def _next_factors(self, results: Results, tried: list[float]) -> list[float]:
        """Up to two: those that should match the baseline, and then any that the curve lacks."""
        ours, baseline = results.best(rival=False), results.baseline
        assert ours
        wanted = [each for each in self.curve if each not in tried]
        if baseline:
            accounts = [ours.outcomes[0].accounts, *(each.accounts for each in ours.other_points)]
            by_factor = dict(zip(tried, accounts, strict=True))
            wanted = next_factors(by_factor, baseline.figures, baseline.delay)
            known = [*tried, *wanted]
            if min(known) >= 1:
                wanted.append(1 / 3)
            if max(known) <= 1:
                wanted.append(3)
        # Two factors can round to one setting.
        settings = [repriced(self.scenario, each) for each in (*tried, *wanted)]
        return [f for n, f in enumerate(wanted, len(tried)) if settings[n] not in settings[:n]][:2]


@dataclass
class _Stages:
    """Runs one stage after another, under one measure of progress."""

    contest: Contest
    progress: Progress
    total_time: float
    time_done: float = 0

    def run(
        self,
        time: float,
        runs: Sequence[_Run],
        searches: Sequence[_Task] = (),
        on_first: Callable[[Any], None] = lambda _: None,
    ) -> list[Any]:
        """`time` is about how long the stage takes, in the unit of `total_time`."""

        def progress(share: float) -> None:
            self.progress((self.time_done + share * time) / self.total_time)

        tasks: list[_Task] = [*(partial(_simulate, run) for run in runs), *searches]
        results = run_all(_perform, self.contest, tasks, progress, on_first)
        self.time_done += time
        return results


def _perform(contest: Contest, task: _Task, progress: Progress) -> Any:
    return task(contest, progress)


def _of(name: str, done: Sequence[_Done]) -> list[_Done]:
    return [each for each in done if each.run.entrant.name == name]


def _standing(done: Sequence[_Done]) -> Standing:
    outcomes = [result for run, result, _ in done if not run.is_curve_point]
    others = [CurvePoint(run.entrant, r.accounts) for run, r, _ in done if run.is_curve_point]
    entrant = done[0].run.entrant
    return Standing(entrant.name, entrant.knobs, outcomes, done[0].recordings, others)


def _on_score(progress: Progress, usual_trials: int) -> Callable[[], None]:
    """How many trials there will be is not known, so the progress only ever nears its end."""
    trials = count(1)
    return lambda: progress(1 - 0.5 ** (2 * next(trials) / usual_trials))


def _find_knobs(name: str, contest: Contest, progress: Progress) -> _FoundKnobs:
    if not contest.tune:
        return {name: [usual_knobs(contest.scenario, name)]}
    return {name: [tuned_knobs(contest.scenario, name, contest.seeds[0], _on_score(progress, 50))]}


def _tune_one_pool(names: Sequence[str], contest: Contest, progress: Progress) -> _FoundKnobs:
    scenario, tuned = contest.scenario, [name for name in names if name in POOL_RIVALS]
    found: _FoundKnobs = {name: [{}] for name in names if name not in tuned}
    if not tuned:
        return found
    tuner = PoolTuner(scenario, contest.seeds[0], _on_score(progress, 1000))
    others = (changed(scenario.settings, repriced(scenario, each)) for each in contest.curve)
    every_terms = [scenario.terms, *map(Terms.of, others)]
    for terms in every_terms:
        tuner.search(tuned, terms)
    for name in tuned:
        best = (tuner.best(name, terms) for terms in every_terms)
        found[name] = [knobs_in_use(each, single_use=scenario.terms.single_use) for each in best]
    return found


def _simulate(run: _Run, contest: Contest, progress: Progress) -> _Done:
    scenario, name = contest.scenario, run.entrant.name
    start = scenario.workload.demand.start
    recordings = _recordings(scenario, decision_period(scenario, name)) if run.charted else []
    watchers: list[Watcher] = [*recordings]

    def watch(interval: Interval, covered: float, move: Move) -> None:
        progress((interval.end - start) / scenario.span)
        for watcher in watchers:
            watcher(interval, covered, move)

    with ExitStack() as stack:
        if run.decisions:
            file = stack.enter_context(run.decisions.open("w", encoding="utf-8"))
            watchers.append(DecisionWriter(file, name))
        result = simulate(scenario, run.entrant.scaler(scenario), run.seed, watch)
    return _Done(run, result, recordings)


def _recordings(scenario: Scenario, period: float) -> list[Recording]:
    """One of all the scored time, and a close-up if that one would blur the days."""
    settings, demand = scenario.settings, scenario.workload.demand
    start, end = demand.start + scenario.warmup, demand.end
    whole = Recording(settings, start, end, period)
    # One pool's bursts last minutes, so its close-up is of two days and not of two weeks.
    close_up = max((2 if settings.pool else 14) * 86400, 20 * period)
    if whole.width == period or end - start < 2.5 * close_up:
        return [whole]
    if settings.pool:  # the busiest two days, since the last two may be a quiet weekend
        firsts, windows = np.arange(start, end - close_up, 86400).tolist(), Windows(demand)
        end = close_up + max(firsts, key=lambda first: windows.between(first, first + close_up)[0])
    return [whole, Recording(settings, end - close_up, end, period)]
