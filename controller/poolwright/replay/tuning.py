"""The rivals' knobs: a fair rule of thumb, or the best in hindsight on the scored trace."""

import math
from collections.abc import Callable

import numpy as np

from poolwright.replay.rivals import STOCK_TOLERANCE, STOCK_WINDOW, Knobs, Rival
from poolwright.replay.scenario import Scenario
from poolwright.replay.simulation import simulate
from poolwright.traces.windows import Windows

_TOLERANCES = (0, 0.01, 0.02, 0.05, 0.1)
_WINDOW_EPOCHS = (0, 2, 3, 5, 10, 20, 40)


def usual_knobs(scenario: Scenario, name: str) -> Knobs:
    """What a careful operator might set after a look at the graphs."""
    demand, length = scenario.workload.demand, scenario.workload.mean_length
    windows, step = Windows(demand), max(length, (demand.end - demand.start) / 2000)
    counts = [windows.between(t, t + step) for t in np.arange(demand.start, demand.end, step)]
    loads = [(premium + basic) / covered * length for premium, basic, covered in counts if covered]
    if name == "static":
        busy = float(np.percentile(loads, 90))
        slots = scenario.settings.farm.slots_per_server
        return {"servers": math.ceil((busy + math.sqrt(busy)) / slots)}
    if name == "buffer":
        mean = float(np.mean(loads))
        return {"spare": math.ceil(max(0.1 * mean, math.sqrt(mean), 1))}
    return {"target": 0.8, "tolerance": STOCK_TOLERANCE, "window": STOCK_WINDOW}


def tuned_knobs(
    scenario: Scenario, name: str, seed: int, on_trial: Callable[[], None] = lambda: None
) -> Knobs:
    """Search one knob at a time, until none improves."""
    tried: dict[tuple[float, ...], tuple[float, Knobs]] = {}

    def waste(knobs: Knobs) -> float:
        key = tuple(knobs.values())
        if key not in tried:
            outcome = simulate(scenario, Rival(scenario, name, knobs), seed)
            tried[key] = outcome.accounts.waste, knobs
            on_trial()
        return tried[key][0]

    def best() -> Knobs:
        return min(tried.values(), key=lambda trial: trial[0])[1]

    def tune_target(knobs: Knobs) -> None:
        # Searched as headroom in half percents, which is even on a log scale.
        def target(steps: int) -> float:
            return waste({**knobs, "target": round(1 / (1 + steps / 200), 4)})

        _descend(target, round(200 * (1 / knobs["target"] - 1)), 4000)

    farm, usual = scenario.settings.farm, usual_knobs(scenario, name)
    if "target" not in usual:
        ((knob, first),) = usual.items()
        most = farm.servers * (farm.slots_per_server if knob == "spare" else 1)
        _descend(lambda value: waste({knob: value}), int(first), most)
        return best()
    tune_target(usual)
    epoch = scenario.settings.control.epoch.total_seconds()
    before = None
    while name == "hpa" and before != best():
        before = best()
        for tolerance in _TOLERANCES:
            waste({**best(), "tolerance": tolerance})
        tune_target(best())
        for epochs in _WINDOW_EPOCHS:
            waste({**best(), "window": epochs * epoch})
        tune_target(best())
    return best()


def _descend(cost: Callable[[int], float], value: int, most: int) -> None:
    """Walk downhill over whole numbers, in steps that halve down to 2% of the value."""
    value = min(value, most)
    step = max(value // 3, 1)
    while step >= max(value // 50, 1):
        here = cost(value)
        near = (each for each in (max(value - step, 0), min(value + step, most)))
        better = next((each for each in near if cost(each) < here), None)
        value, step = (value, step // 2) if better is None else (better, step)
