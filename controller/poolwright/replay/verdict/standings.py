"""The results of a replay: each policy's accounts over the seeds, ranked."""

import dataclasses
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from poolwright.model.types import Array
from poolwright.replay.rivals.two_pools import Knobs
from poolwright.replay.simulator.ledger import Accounts
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import SimulationResult
from poolwright.replay.verdict.recording import Recording

_DERIVED = ("net_revenue", "waste", "premium_loss", "basic_loss")


@dataclass(frozen=True)
class Standing:
    name: str
    knobs: Knobs | None  # a rival's
    outcomes: Sequence[SimulationResult]  # one a seed
    recordings: Sequence[Recording]  # of the first seed: the scored time, then perhaps its end

    @property
    def is_rival(self) -> bool:
        return self.knobs is not None

    @property
    def title(self) -> str:
        return f"{self.name} (rival)" if self.is_rival else self.name

    def each(self, figure: str) -> Array:
        return np.array([getattr(outcome.accounts, figure) for outcome in self.outcomes], float)

    def mean(self, figure: str) -> float:
        return float(self.each(figure).mean())

    def figures(self) -> dict[str, float]:
        names = (*_DERIVED, *(field.name for field in dataclasses.fields(Accounts)))
        figures = {name: self.mean(name) for name in names}
        if len(self.outcomes) > 1:
            for name in ("net_revenue", "waste"):
                half = margin(self.each(name))
                figures[f"{name}_low"] = figures[name] - half
                figures[f"{name}_high"] = figures[name] + half
        return figures


@dataclass(frozen=True)
class Results:
    scenario: Scenario
    seeds: Sequence[int]
    tuned: bool
    standings: Sequence[Standing]  # the best first

    def best(self, *, rival: bool) -> Standing | None:
        return next((each for each in self.standings if each.is_rival == rival), None)

    def money(self, amount: float) -> str:
        """With as many decimals as the sums of this replay need."""
        largest = max(abs(self.standings[0].mean(name)) for name in ("net_revenue", "waste"))
        return f"{amount:z,.{0 if largest >= 1000 else 2 if largest >= 1 else 4}f}"


def margin(values: Array) -> float:
    """Half the width of the 95% interval of their mean, by Student's t."""
    count = len(values)
    return float(stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count))
