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
    """All the runs of one policy or rival."""

    name: str
    knobs: Knobs | None  # None for our own policies
    outcomes: Sequence[SimulationResult]  # one for each seed
    recordings: Sequence[Recording]  # of the first seed: all scored time, then any close-up
    other_points: Sequence[CurvePoint] = ()  # of the first seed, at other settings

    @property
    def is_rival(self) -> bool:
        return self.knobs is not None

    @property
    def entrant(self) -> Entrant:
        return Entrant(self.name, self.knobs)

    @property
    def curve(self) -> list[CurvePoint]:
        """Its points, cheapest first. A point that nearly repeats an earlier one is left out."""
        points = [CurvePoint(self.entrant, self.outcomes[0].accounts)]
        for point in self.other_points:
            if not any(_nearly_same(point.accounts, kept.accounts) for kept in points):
                points.append(point)
        return sorted(points, key=lambda point: point.accounts.bill)

    def by_seed(self, figure: str) -> Array:
        return np.array([getattr(outcome.accounts, figure) for outcome in self.outcomes], float)

    def mean(self, figure: str) -> float:
        return float(self.by_seed(figure).mean())

    def meets_goal(self, scenario: Scenario) -> bool:
        """True where there is no goal."""
        return self.mean("late_share") <= GOAL_SLACK * scenario.terms.allowed_late_share


class Baseline(NamedTuple):
    """What one pool's verdict sets Poolwright against: the real pool, or else the stock rival."""

    is_real: bool
    figures: Mapping[str, float]
    delay: str  # the figure that is traded against the bill


@dataclass
class Results:
    scenario: Scenario
    seeds: Sequence[int]
    tuned: bool
    standings: Sequence[Standing]  # the best first
    real: RealPool

    def __post_init__(self) -> None:
        def rank(standing: Standing) -> tuple[float, float]:
            """Those that miss a goal come last, in order of how far they miss it."""
            missed = 0 if standing.meets_goal(self.scenario) else standing.mean("late_share")
            return missed, standing.mean("waste")

        self.standings = sorted(self.standings, key=rank)

    @property
    def jobs(self) -> float:
        return self.standings[0].mean("jobs")

    @property
    def curves(self) -> list[Standing]:
        """The standings that have a curve, ours first. Always-on has no setting to vary."""
        varied = (standing for standing in self.standings if standing.name != ALWAYS_ON)
        return sorted(varied, key=lambda standing: standing.is_rival)

    @property
    def baseline(self) -> Baseline | None:
        terms, real = self.scenario.terms, self.real.comparable
        if {"bill", terms.delay_figure} <= real.keys():
            return Baseline(True, real, terms.delay_figure)
        for standing in self.standings:
            if standing.name == "stock":
                delay = terms.delay_figure if terms.goal_share is None else "late_share"
                figures = {name: standing.mean(name) for name in ("bill", "waste", delay)}
                return Baseline(False, figures, delay)
        return None

    @property
    def last_decision(self) -> AnyDecision | None:
        """The last decision that the best of our policies made on the first seed."""
        ours = self.best(rival=False)
        return ours.outcomes[0].last_decision if ours else None

    @property
    def recurring(self) -> tuple[str, ...]:
        """The batches that Poolwright expected at the end, in words."""
        last = self.last_decision
        return last.recurring if isinstance(last, PoolDecision) else ()

    def name_of(self, standing: Standing) -> str:
        """One pool has a single policy of ours, so people need not learn its name."""
        return (
            "Poolwright" if self.scenario.settings.pool and not standing.is_rival else standing.name
        )

    def title_of(self, standing: Standing) -> str:
        return f"{standing.name} (rival)" if standing.is_rival else self.name_of(standing)

    def best(self, *, rival: bool) -> Standing | None:
        return next((standing for standing in self.standings if standing.is_rival == rival), None)

    def money(self, amount: float) -> str:
        """Format an amount with as many decimals as the sums of this replay need."""
        sums = ("waste",) if self.scenario.settings.pool else ("net_revenue", "waste")
        largest = max(abs(self.standings[0].mean(name)) for name in sums)
        largest = largest or self.standings[0].mean("bill")
        decimals = 0 if largest >= 1000 else 2 if largest >= 1 else 4
        return f"{amount:z,.{decimals}f}"


def _nearly_same(one: Accounts, other: Accounts) -> bool:
    figures = ("bill", "mean_wait_seconds", "late_share")
    return all(math.isclose(getattr(one, f), getattr(other, f), rel_tol=0.02) for f in figures)


def margin(values: Array) -> float:
    """Half the width of the 95% interval of their mean, by Student's t."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))
