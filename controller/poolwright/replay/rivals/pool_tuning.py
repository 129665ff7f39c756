"""The best knobs of the one-pool rivals in hindsight, by coordinate descent."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.rivals.rules import PoolKnobs
from poolwright.replay.rivals.scoring import KnobScorer, Score
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.terms import Terms

Objective = Callable[[Score], tuple[float, float]]  # the less, the better

_OFFICE_KNOBS = ("day_extra", "day_from", "day_hours", "weekends")
_TARGETS = (
    *(0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.75, 0.8, 0.85, 0.9, 0.93),
    *(0.95, 0.98, 1, 1.1, 1.25, 1.5, 2, 3, 5, 10, 30, 100),
)
_VALUES: dict[str, Sequence[float]] = {
    "target": _TARGETS,
    "tolerance": (0, 0.02, 0.05, 0.1, 0.2),
    "window": (0, 60, 120, 300, 600, 900, 1800, 3600, 7200, 21600),
    "share": (0, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.25, 0.35, 0.5, 0.75, 1, 1.5, 2, 4),
    "day_from": range(24),
    "day_hours": range(2, 22, 2),
    "weekends": (0, 1),
}
_SLOW_TO_SHRINK = PoolKnobs(target=0.7, tolerance=0, window=1800, spare=1)
_COUNT_GROWTH = 1.15  # from one number of servers that is tried to the next
_REACH = 2  # how many values on each side of the best a coarse search tries
_SLOPES = (0.1, 0.3, 1)  # see _approach_goal


class PoolTuner:
    """Each rival may set the knobs of the one before it, and more, so it never does worse."""

    def __init__(
        self, scenario: Scenario, seed: int, on_score: Callable[[], None] = lambda: None
    ) -> None:
        self._trials = KnobScorer(scenario, seed, on_score)
        single_use, farm = scenario.terms.single_use, scenario.settings.farm
        stock = ("spare",) if single_use else ("target",)
        tuned = (
            ("spare", "share") if single_use else (*stock, "window", "tolerance", "spare", "least")
        )
        self._free = dict(zip(POOL_RIVALS, (stock, tuned, (*_OFFICE_KNOBS, *tuned)), strict=True))
        powers = np.arange(math.log(max(farm.servers, 1), _COUNT_GROWTH) + 1)
        counts = sorted({0, *np.minimum(_COUNT_GROWTH**powers, farm.servers).round().tolist()})
        self._values = {**_VALUES, **dict.fromkeys(("spare", "least", "day_extra"), counts)}
        tenth = max(scenario.load / farm.slots_per_server / 10, 2)
        self._first_extra = min(counts, key=lambda count: abs(count - tenth))
        self._first_found: dict[str, PoolKnobs] = {}

    def search(self, names: Iterable[str], terms: Terms) -> None:
        """The first call searches widely. Later ones, for other terms, build on its trials."""
        is_first = not self._trials.tried
        self._trials(PoolKnobs())
        for name in POOL_RIVALS[: max(map(POOL_RIVALS.index, names)) + 1]:
            by_way_of_prices = terms.goal_share is not None and name != "stock"
            if by_way_of_prices:
                self._approach_goal(name, terms, wide=is_first)
            self._search(name, _objective(terms), wide=is_first and not by_way_of_prices)
            self._polish(name, _objective(terms))

    def best(self, name: str, terms: Terms) -> PoolKnobs:
        """Of all the knobs that any search has tried."""
        return self._best_tried(name, _objective(terms))

    def _approach_goal(self, name: str, terms: Terms, *, wide: bool) -> None:
        """A descent that must always meet the goal soon gets stuck, so first price lateness.

        The prices are guesses around what the stock rival pays for each late job that it allows.
        """
        stock = self._trials(self._best_tried("stock", _objective(terms)))
        for slope in _SLOPES:
            price = slope * stock.cost / max(stock.late_share, terms.allowed_late_share, 1e-6)

            def priced(tried: Score, price: float = price) -> tuple[float, float]:
                return 0, tried.cost + price * tried.late_share

            self._search(name, priced, wide=wide and slope == _SLOPES[0])

    def _search(self, name: str, objective: Objective, *, wide: bool) -> None:
        """A descent moves one knob at a time and can get stuck, so it begins at several places."""
        free, best = self._free[name], self._best_tried(name, objective)
        starts = [best, self._first_found.get(name, best)]
        if wide and name != "stock":
            bare = PoolKnobs(tolerance=0, window=0) if "window" in free else PoolKnobs()
            office = {"day_extra": self._first_extra} if name == "scheduled" else {}
            starts = [each._replace(**office) for each in (best, bare)]
        fine = name == "stock" or (wide and self._trials.effort.fine)
        for start in dict.fromkeys(starts):
            self._descend(start, free, objective, fine=fine)
        if wide and name == "tuned" and "window" in free:
            self._descend(_SLOW_TO_SHRINK, free, objective, fine=False)
        self._first_found.setdefault(name, self._best_tried(name, objective))

    def _polish(self, name: str, objective: Objective) -> None:
        """Try the numbers of spares between those of the search, in steps that halve."""
        for knob in ("spare", "day_extra"):
            best = self._best_tried(name, objective)
            step = int(getattr(best, knob) * (_COUNT_GROWTH - 1)) if knob in self._free[name] else 0
            while step:
                here = getattr(best, knob)
                near = [best._replace(**{knob: max(here + by, 0)}) for by in (0, -step, step)]
                best = min(near, key=lambda each: objective(self._trials(each)))
                step = step if best != near[0] else step // 2

    def _descend(
        self, knobs: PoolKnobs, free: Sequence[str], objective: Objective, *, fine: bool
    ) -> None:
        before = None
        while knobs != before:
            before = knobs
            for knob in free:
                if knob in _OFFICE_KNOBS[1:] and not knobs.day_extra:
                    continue
                while (moved := self._along(knobs, knob, objective, fine=fine)) != knobs:
                    knobs = moved

    def _along(self, knobs: PoolKnobs, knob: str, objective: Objective, *, fine: bool) -> PoolKnobs:
        """The best value of one knob. A tie keeps the present one."""
        values = self._values[knob]
        if not fine:
            here = bisect_left(values, getattr(knobs, knob))
            values = values[max(here - _REACH, 0) : here + _REACH + 1]
        options = (knobs, *(knobs._replace(**{knob: value}) for value in values))
        return min(options, key=lambda each: objective(self._trials(each)))

    def _best_tried(self, name: str, objective: Objective) -> PoolKnobs:
        fixed = {
            knob: value
            for knob, value in PoolKnobs()._asdict().items()
            if knob not in self._free[name]
        }
        allowed = (each for each in self._trials.tried if each._replace(**fixed) == each)
        return min(allowed, key=lambda each: objective(self._trials(each)))


def _objective(terms: Terms) -> Objective:
    def objective(tried: Score) -> tuple[float, float]:
        missed = tried.wait_hours * terms.wait_cost_per_hour + tried.refused * terms.penalties[0]
        return max(tried.late_share - terms.allowed_late_share, 0), tried.cost + missed

    return objective
