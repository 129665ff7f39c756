"""The results of a replay: each policy's accounts over the seeds, ranked."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from poolwright.control.decision import AnyDecision, PoolDecision
from poolwright.model.types import Array
from poolwright.replay.entrants import Entrant
from poolwright.replay.real.check import RealPool
from poolwright.replay.rivals.one_pool import ALWAYS_ON
from poolwright.replay.rivals.rules import Knobs
from poolwright.replay.simulator.ledger import Accounts
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import SimulationResult
from poolwright.replay.verdict.recording import Recording

FEWEST_JOBS = 100  # with fewer, one job more or less can change the ranking
GOAL_SLACK = 1.25  # a policy that cannot see ahead meets a goal on average, and not exactly


class CurvePoint(NamedTuple):
    entrant: Entrant
    accounts: Accounts


@dataclass(frozen=True)
class Standing:
    name: str
    knobs: Knobs | None  # a rival's
    outcomes: Sequence[SimulationResult]  # one a seed
    recordings: Sequence[Recording]  # of the first seed: the scored time, then perhaps a part
    other_points: Sequence[CurvePoint] = ()  # of the first seed, at other settings

    @property
    def is_rival(self) -> bool:
        return self.knobs is not None

    @property
    def entrant(self) -> Entrant:
        return Entrant(self.name, self.knobs)

    @property
    def curve(self) -> list[CurvePoint]:
        """From the cheapest. Of settings that give nearly the same point, the first is kept."""
        points = [CurvePoint(self.entrant, self.outcomes[0].accounts)]
        for point in self.other_points:
            if not any(_nearly_same(point.accounts, kept.accounts) for kept in points):
                points.append(point)
        return sorted(points, key=lambda point: point.accounts.bill)

    def each(self, figure: str) -> Array:
        return np.array([getattr(outcome.accounts, figure) for outcome in self.outcomes], float)

    def mean(self, figure: str) -> float:
        return float(self.each(figure).mean())

    def meets_goal(self, scenario: Scenario) -> bool:
        """True where there is no goal."""
        return self.mean("late_share") <= GOAL_SLACK * scenario.terms.allowed_late_share


class Baseline(NamedTuple):
    """What one pool's verdict sets Poolwright against: the real pool, or else the stock rival."""

    is_real: bool
    figures: Mapping[str, float]
    delay: str  # the figure that is traded against the bill


@dataclass(frozen=True)
class Results:
    scenario: Scenario
    seeds: Sequence[int]
    tuned: bool
    standings: Sequence[Standing]  # the best first
    real: RealPool

    @classmethod
    def ranked(
        cls,
        scenario: Scenario,
        seeds: Sequence[int],
        tuned: bool,
        standings: Sequence[Standing],
        real: RealPool,
    ) -> "Results":
        """Those that miss a goal come last, by how far they miss it."""

        def rank(each: Standing) -> tuple[float, float]:
            missed = 0 if each.meets_goal(scenario) else each.mean("late_share")
            return missed, each.mean("waste")

        return cls(scenario, seeds, tuned, sorted(standings, key=rank), real)

    @property
    def jobs(self) -> float:
        return self.standings[0].mean("jobs")

    @property
    def curves(self) -> list[Standing]:
        """Ours comes first. A pool that is always on has no setting to vary."""
        varied = (each for each in self.standings if each.name != ALWAYS_ON)
        return sorted(varied, key=lambda each: each.is_rival)

    @property
    def baseline(self) -> Baseline | None:
        terms, real = self.scenario.terms, self.real.comparable
        if {"bill", terms.delay_figure} <= real.keys():
            return Baseline(True, real, terms.delay_figure)
        for each in self.standings:
            if each.name == "stock":
                delay = terms.delay_figure if terms.goal_share is None else "late_share"
                return Baseline(False, {n: each.mean(n) for n in ("bill", "waste", delay)}, delay)
        return None

    @property
    def last_decision(self) -> AnyDecision | None:
        """Of the best of our policies, on the first seed."""
        ours = self.best(rival=False)
        return ours.outcomes[0].last_decision if ours else None

    @property
    def recurring(self) -> tuple[str, ...]:
        """The batches that Poolwright expected at the end, in words."""
        last = self.last_decision
        return last.recurring if isinstance(last, PoolDecision) else ()

    def name_of(self, each: Standing) -> str:
        """One pool has a single policy of ours, so people need not learn its name."""
        return "Poolwright" if self.scenario.settings.pool and not each.is_rival else each.name

    def title_of(self, each: Standing) -> str:
        return f"{each.name} (rival)" if each.is_rival else self.name_of(each)

    def best(self, *, rival: bool) -> Standing | None:
        return next((each for each in self.standings if each.is_rival == rival), None)

    def money(self, amount: float) -> str:
        """With as many decimals as the sums of this replay need."""
        sums = ("waste",) if self.scenario.settings.pool else ("net_revenue", "waste")
        largest = max(abs(self.standings[0].mean(name)) for name in sums)
        largest = largest or self.standings[0].mean("bill")
        return f"{amount:z,.{0 if largest >= 1000 else 2 if largest >= 1 else 4}f}"


def _nearly_same(one: Accounts, other: Accounts) -> bool:
    figures = ("bill", "mean_wait_seconds", "late_share")
    return all(math.isclose(getattr(one, f), getattr(other, f), rel_tol=0.02) for f in figures)


def margin(values: Array) -> float:
    """Half the width of the 95% interval of their mean, by Student's t."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))
