"""Every policy on every seed."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from itertools import count
from pathlib import Path
from typing import NamedTuple

from poolwright.errors import InputError
from poolwright.policies.table import POLICIES
from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.two_pools import RIVALS, Knobs, Rival
from poolwright.replay.rivals.usual import usual_knobs
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import ControllerScaler, Move, Scaler
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import SimulationResult, Watcher, simulate
from poolwright.replay.verdict.recording import DecisionWriter, Recording
from poolwright.replay.verdict.standings import Results, Standing
from poolwright.replay.workers import Progress, run_all
from poolwright.traces.files.names import quoted

_CLOSE_UP_SECONDS = 14 * 86400


class _Run(NamedTuple):
    name: str
    knobs: Knobs | None
    seed: int
    charted: bool
    decisions: Path | None


def policy_names(text: str | None) -> list[str]:
    """The names in `--policy a,b`; without it, all."""
    known = [*POLICIES, *RIVALS]
    if text is None:
        return known
    names = list(dict.fromkeys(name.strip().lower() for name in text.strip(", ").split(",")))
    for name in names:
        if name not in known:
            raise InputError(f"--policy {quoted(name)} is unknown; choose from {', '.join(known)}")
    return names


@dataclass(frozen=True)
class Contest:
    scenario: Scenario
    names: Sequence[str]
    seeds: Sequence[int]
    tune: bool = False  # the rivals, on the first seed; never our own policies
    charted: bool = False

    def run(
        self,
        progress: Callable[[str, float], None] = lambda *_: None,
        folder: Path | None = None,
    ) -> Results:
        """Charts are of the first seed, as are the decisions, kept in `folder` by policy name."""
        rivals = [name for name in self.names if name in RIVALS]
        doing = "tuning the rivals" if self.tune else "setting the rivals"
        found = run_all(_knobs, self, rivals, partial(progress, doing))
        knobs = dict(zip(rivals, found, strict=True))
        runs = [
            _Run(name, knobs.get(name), seed, self.charted, folder and folder / name)
            if seed == self.seeds[0]
            else _Run(name, knobs.get(name), seed, False, None)
            for name in self.names
            for seed in self.seeds
        ]
        done = run_all(_simulate, self.scenario, runs, partial(progress, "replaying"))
        standings = []
        for name in self.names:
            mine = [result for run, result in zip(runs, done, strict=True) if run.name == name]
            standings.append(Standing(name, knobs.get(name), [r[0] for r in mine], mine[0][1]))
        standings.sort(key=lambda standing: -standing.mean("net_revenue"))
        return Results(self.scenario, self.seeds, self.tune, standings)


def _knobs(contest: Contest, name: str, progress: Progress) -> Knobs:
    if not contest.tune:
        return usual_knobs(contest.scenario, name)
    trials = count(1)  # how many there will be is not known
    return tuned_knobs(
        contest.scenario, name, contest.seeds[0], lambda: progress(1 - 0.97 ** next(trials))
    )


def _simulate(
    scenario: Scenario, run: _Run, progress: Progress
) -> tuple[SimulationResult, list[Recording]]:
    scaler: Scaler = (
        Rival(scenario, run.name, run.knobs) if run.knobs else ControllerScaler(scenario, run.name)
    )
    start, end = scenario.workload.demand.start, scenario.workload.demand.end
    recordings = _recordings(start + scenario.warmup, end, scaler.period) if run.charted else []
    watchers: list[Watcher] = [*recordings]

    def watch(window: Interval, covered: float, move: Move) -> None:
        progress((window.end - start) / (end - start))
        for watcher in watchers:
            watcher(window, covered, move)

    with ExitStack() as stack:
        if run.decisions:
            file = stack.enter_context(run.decisions.open("w", encoding="utf-8"))
            watchers.append(DecisionWriter(file, run.name))
        return simulate(scenario, scaler, run.seed, watch), recordings


def _recordings(start: float, end: float, period: float) -> list[Recording]:
    """All the scored time; and its end again, where the whole would blur the days."""
    whole, close_up = Recording(start, end, period), max(_CLOSE_UP_SECONDS, 20 * period)
    if whole.width == period or end - start < 2.5 * close_up:
        return [whole]
    return [whole, Recording(end - close_up, end, period)]
