"""Finds the best knobs, in hindsight, for each rival of one pool.

A rival has up to ten knobs, which are too many for a full grid. So tuning.py's coordinate descent
is run from several starting points. All scores are kept, and the best of them is the answer.
"""

import math
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.rivals.rules import Knobs, PoolKnobs
from poolwright.replay.rivals.scoring import KnobScorer, TuningEffort
from poolwright.replay.rivals.tuning import GRID_STEP, TOLERANCES, Cost, descend, refine
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.terms import Terms

_DEFAULTS = PoolKnobs()._asdict()
_OFFICE_KNOBS = ("day_extra", "day_from", "day_hours", "weekends")
_GRIDS: dict[str, Sequence[float]] = {
    "target": (
        *(0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93),
        *(0.95, 0.98, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100),
    ),
    "tolerance": TOLERANCES,
    "window": (0, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600),
    "share": (0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 4),
    "waiting_weight": (0.001, 0.003, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1),
    "day_from": range(24),
    "day_hours": range(2, 22, 2),
    "weekends": (0, 1),
}
# These are the starting points of a search, besides the best knobs so far.
_BARE = _DEFAULTS | {"tolerance": 0, "window": 0}
_SLOW_TO_SHRINK = _DEFAULTS | {"target": 0.7, "tolerance": 0, "window": 1800, "spare": 1}
_COARSE_REACH = 2  # how many values on each side of the best a coarse search tries


def usual_scores(scenario: Scenario) -> float:
    """About how many sets of knobs a search and its curve try, as counted on hourly batches."""
    scores = 1600 if TuningEffort.of(scenario).fine else 700
    scores *= 1 if scenario.terms.goal_share is None else 2
    return scores / 3 if scenario.terms.single_use else scores


class PoolTuner:
    """Each rival may set the knobs of the one before it, and more, so it never does worse."""

    def __init__(
        self, scenario: Scenario, seed: int, on_score: Callable[[], None] = lambda: None
    ) -> None:
        self._score = KnobScorer(scenario, seed, on_score)
        farm = scenario.settings.farm
        tuned = ["target", "window", "tolerance", "spare", "least"]
        scheduled = [*_OFFICE_KNOBS, *tuned, "waiting_weight"]
        if scenario.terms.single_use:
            tuned, scheduled = ["spare", "share"], [*_OFFICE_KNOBS, "spare", "share"]
        self._free = {"stock": tuned[:1], "tuned": tuned, "scheduled": scheduled}
        sizes = (1 + GRID_STEP) ** np.arange(math.log(max(farm.servers, 1), 1 + GRID_STEP) + 1)
        counts = sorted({0, *np.minimum(sizes, farm.servers).round().tolist()})
        self._grids = _GRIDS | dict.fromkeys(("spare", "least", "day_extra"), counts)
        tenth_of_load = max(scenario.load / farm.slots_per_server / 10, 2)
        self._first_extra = min(counts, key=lambda count: abs(count - tenth_of_load))
        self._first_found: dict[str, Knobs] = {}

    def search(self, names: Iterable[str], terms: Terms) -> None:
        """The first call searches widely. Later ones, for other prices, build on its scores."""
        is_first, cost = not self._score.tried, self._cost(terms)
        self._score(PoolKnobs())
        last_rival = max(map(POOL_RIVALS.index, names))
        for name in POOL_RIVALS[: last_rival + 1]:
            costs = [cost]
            is_thorough = is_first or self._score.effort.compiled
            if terms.goal_share is not None and name != "stock" and is_thorough:
                costs = [*self._priced_goals(terms), cost]
            for number, search_cost in enumerate(costs):
                self._search(name, search_cost, wide=is_first and number == 0)
            for knob in ("target", "waiting_weight", "spare", "day_extra"):
                if knob in self._free[name]:
                    refine(self._best(name, cost), knob, cost)

    def best(self, name: str, terms: Terms) -> PoolKnobs:
        """Return the best of all the knobs that any search has tried."""
        return PoolKnobs(**self._best(name, self._cost(terms)))

    def _cost(self, terms: Terms, late_price: float = 0) -> Cost:
        """Knobs that miss the goal come last, unless the late share is priced instead."""

        def cost(knobs: Knobs) -> tuple[float, float]:
            score = self._score(PoolKnobs(**knobs))
            miss = 0 if late_price else max(score.late_share - terms.allowed_late_share, 0)
            delay = score.wait_hours * terms.wait_cost_per_hour + score.refused * terms.penalties[0]
            return miss, score.cost + delay + late_price * score.late_share

        return cost

    def _priced_goals(self, terms: Terms) -> list[Cost]:
        """A descent that must always meet the goal soon gets stuck, so lateness is priced first.

        The prices are guesses around what the stock rival pays for the late share that it allows.
        """
        stock = self._score(self.best("stock", terms))
        price = stock.cost / max(stock.late_share, terms.allowed_late_share, 1e-6)
        return [self._cost(terms, factor * price) for factor in (0.1, 0.3, 1)]

    def _search(self, name: str, cost: Cost, *, wide: bool) -> None:
        """A descent moves one knob at a time and can get stuck, so it begins at several places."""
        grids, best = {knob: self._grids[knob] for knob in self._free[name]}, self._best(name, cost)
        starts = [best, self._first_found.get(name, best)]
        if wide and name != "stock":
            bare = _BARE if "window" in grids else _DEFAULTS
            office = {"day_extra": self._first_extra} if name == "scheduled" else {}
            starts = [{**start, **office} for start in (best, bare)]
        is_fine = name == "stock" or (wide and self._score.effort.fine)
        for start in starts:
            descend(start, grids, cost, None if is_fine else _COARSE_REACH)
        if wide and name == "tuned" and "window" in grids:
            descend(_SLOW_TO_SHRINK, grids, cost, _COARSE_REACH)
        if wide and "waiting_weight" in grids:
            # A high target and a low weight have the same effect on a backlog, so a descent that
            # has raised the target never lowers the weight. This one lowers the weight first.
            patient = descend(_BARE, {"waiting_weight": grids["waiting_weight"]}, cost)
            descend(patient, grids, cost, _COARSE_REACH)
        self._first_found.setdefault(name, self._best(name, cost))

    def _best(self, name: str, cost: Cost) -> Knobs:
        fixed = {knob: value for knob, value in _DEFAULTS.items() if knob not in self._free[name]}
        tried = (knobs._asdict() for knobs in self._score.tried)
        return min((knobs for knobs in tried if fixed.items() <= knobs.items()), key=cost)
