"""Every policy on every seed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from poolwright.replay.entrants import Entrant, decision_period, repriced, rival_names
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

_CLOSE_UP_SECONDS = 14 * 86400

# A rival's knobs: those for the user's settings, and then those for each other point of its curve.
_FoundKnobs = dict[str, list[Knobs]]


class _Run(NamedTuple):
    entrant: Entrant
    seed: int
    is_curve_point: bool = False
    charted: bool = False
    decisions: Path | None = None


_Done = tuple[_Run, SimulationResult, list[Recording]]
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
        progress: Callable[[str, float], None] = lambda *_: None,
        folder: Path | None = None,
    ) -> Results:
        """Charts and curves are of the first seed, as are the decisions kept in `folder`."""
        scenario, one_pool = self.scenario, self.scenario.settings.pool is not None
        rivals = [name for name in self.names if name in rival_names(scenario.settings)]
        searches = (
            [partial(_tune_one_pool, rivals)]
            if one_pool
            else [partial(_set_rival, name) for name in rivals]
        )
        runs = []
        for name in self.names:
            if name not in rivals:
                others = [Entrant(name, None, repriced(scenario, each)) for each in self.curve]
                runs += self._runs(Entrant(name), others, folder)
        # The rivals' knobs are searched while our own policies run.
        tasks: list[_Task] = [*searches, *(partial(_simulate, run) for run in runs)]
        first = run_all(_perform, self, tasks, partial(progress, "replaying"))
        runs = []
        for found in first[: len(searches)]:
            for name, (knobs, *rest) in found.items():
                distinct = {tuple(each.items()): each for each in rest if each != knobs}
                others = [Entrant(name, each) for each in distinct.values()]
                runs += self._runs(Entrant(name, knobs), others, folder)
        tasks = [partial(_simulate, run) for run in runs]
        second = run_all(_perform, self, tasks, partial(progress, "replaying the rivals"))
        done: list[_Done] = [*first[len(searches) :], *second]
        standings = [_standing(name, done) for name in self.names]
        return Results.ranked(scenario, self.seeds, self.tune or one_pool, standings)

    def _runs(self, entrant: Entrant, curve: list[Entrant], folder: Path | None) -> list[_Run]:
        first, *rest = self.seeds
        return [
            _Run(entrant, first, False, self.charted, folder and folder / entrant.name),
            *(_Run(entrant, seed) for seed in rest),
            *(_Run(point, first, is_curve_point=True) for point in curve),
        ]


def _perform(contest: Contest, task: _Task, progress: Progress) -> Any:
    return task(contest, progress)


def _standing(name: str, done: Sequence[_Done]) -> Standing:
    mine = [each for each in done if each[0].entrant.name == name]
    outcomes = [result for run, result, _ in mine if not run.is_curve_point]
    others = [CurvePoint(run.entrant, r.accounts) for run, r, _ in mine if run.is_curve_point]
    run, _, recordings = mine[0]
    return Standing(name, run.entrant.knobs, outcomes, recordings, others)


def _on_score(progress: Progress, usual_trials: int) -> Callable[[], None]:
    """How many trials there will be is not known, so the progress only ever nears its end."""
    trials = count(1)
    return lambda: progress(1 - 0.5 ** (2 * next(trials) / usual_trials))


def _set_rival(name: str, contest: Contest, progress: Progress) -> _FoundKnobs:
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
        return run, simulate(scenario, run.entrant.scaler(scenario), run.seed, watch), recordings


def _recordings(scenario: Scenario, period: float) -> list[Recording]:
    """All the scored time; and a part of it again, where the whole would blur the days."""
    settings, demand = scenario.settings, scenario.workload.demand
    start, end = demand.start + scenario.warmup, demand.end
    whole = Recording(settings, start, end, period)
    # One pool's bursts last minutes, so its close-up is of two days and not of two weeks.
    close_up = max(_CLOSE_UP_SECONDS / (7 if settings.pool else 1), 20 * period)
    if whole.width == period or end - start < 2.5 * close_up:
        return [whole]
    if settings.pool:  # its last two days may well be a quiet weekend
        firsts, windows = np.arange(start, end - close_up, 86400).tolist(), Windows(demand)
        end = close_up + max(firsts, key=lambda first: windows.between(first, first + close_up)[0])
    return [whole, Recording(settings, end - close_up, end, period)]
