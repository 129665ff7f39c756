"""The search for a rival's best knobs in hindsight, for one pool and for two.

It is a coordinate descent: each knob in turn takes its best value, until none moves.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

from poolwright.replay.rivals.rules import Knobs
from poolwright.replay.rivals.two_pools import Rival
from poolwright.replay.rivals.untuned import DAY, untuned_knobs
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import simulate

Cost = Callable[[Knobs], Any]  # a number or a tuple; less is better

TOLERANCES = (0, 0.01, 0.02, 0.05, 0.1, 0.2)
GRID_STEP = 0.15  # each size that is tried is this share larger than the last
_FINEST_STEP = 0.004  # `refine` stops when its step is a smaller share than this
_RATIO_LIMITS = {"target": 100, "waiting_weight": 1}  # the other knobs count servers
_WINDOW_EPOCHS = (0, 2, 3, 5, 10, 20, 40)


def descend(
    knobs: Knobs, grids: Mapping[str, Sequence[float]], cost: Cost, reach: int | None = None
) -> Knobs:
    """`grids` has the values that each free knob may take. A tie keeps the present value.

    With a `reach`, only that many values on each side of the present one are tried at a time.
    """
    before = None
    while knobs != before:
        before = knobs
        for knob, grid in grids.items():
            previous = None
            while knobs != previous:
                previous, place = knobs, sum(value < knobs[knob] for value in grid)
                values = grid[max(place - reach, 0) : place + reach + 1] if reach else grid
                knobs = min(knobs, *({**knobs, knob: value} for value in values), key=cost)
    return knobs


def refine(knobs: Knobs, knob: str, cost: Cost) -> Knobs:
    """Walk downhill on one knob, in steps that halve."""
    step = GRID_STEP
    while step >= _FINEST_STEP:
        here = knobs[knob]
        if knob in _RATIO_LIMITS:
            values = [float(f"{here * factor:.3g}") for factor in (1 - step, 1 + step)]
            values = [min(value, _RATIO_LIMITS[knob]) for value in values]
        else:
            servers = max(round(here * step), 1)
            values = [max(here - servers, 0), here + servers]
        knobs = min(knobs, *({**knobs, knob: value} for value in values), key=cost)
        if knobs[knob] == here:
            step /= 2
    return knobs


def tuned_knobs(
    scenario: Scenario, name: str, seed: int, on_score: Callable[[], None] = lambda: None
) -> Knobs:
    """Tune a rival of two pools. A longer window needs less headroom, so each is sized anew."""
    untuned = untuned_knobs(scenario, name)
    size = next(knob for knob in ("servers", "spare", "target") if knob in untuned)

    @cache
    def simulated(*knobs: tuple[str, float]) -> float:
        on_score()
        return simulate(scenario, Rival(scenario, name, dict(knobs)), seed).accounts.waste

    def waste(knobs: Knobs) -> float:
        return simulated(*knobs.items())

    found = [refine(untuned, size, waste)]
    if name in ("buffer", "hpa"):
        epoch = scenario.settings.control.epoch.total_seconds()
        for window in sorted({DAY, *(min(epochs * epoch, DAY) for epochs in _WINDOW_EPOCHS)}):
            found.append(refine({**found[-1], "window": window}, size, waste))
    grids = {"tolerance": TOLERANCES} if name == "hpa" else {}
    return refine(descend(min(found, key=waste), grids, waste), size, waste)
