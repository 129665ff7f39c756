"""The rivals' best knobs in hindsight, found by simulating the scored trace again and again."""

from collections.abc import Callable

from poolwright.replay.rivals.two_pools import Knobs, Rival
from poolwright.replay.rivals.usual import DAY, usual_knobs
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.simulation import simulate

_TOLERANCES = (0, 0.01, 0.02, 0.05, 0.1)
_WINDOW_EPOCHS = (0, 2, 3, 5, 10, 20, 40)
_HEADROOM_STEPS = 200  # a target is searched as headroom over the busy count, in half percents


def tuned_knobs(
    scenario: Scenario, name: str, seed: int, on_score: Callable[[], None] = lambda: None
) -> Knobs:
    """The size knob is tuned within each window, since the two stand in for each other."""
    farm, tried = scenario.settings.farm, dict[tuple[float, ...], float]()

    def waste(knobs: Knobs) -> float:
        key = tuple(knobs.values())
        if key not in tried:
            tried[key] = simulate(scenario, Rival(scenario, name, knobs), seed).accounts.waste
            on_score()
        return tried[key]

    def sized(knobs: Knobs) -> Knobs:
        if "target" in knobs:

            def at(steps: int) -> Knobs:
                return {**knobs, "target": round(1 / (1 + steps / _HEADROOM_STEPS), 4)}

            first, most = round(_HEADROOM_STEPS * (1 / knobs["target"] - 1)), 100 * _HEADROOM_STEPS
        else:
            knob = "spare" if "spare" in knobs else "servers"

            def at(steps: int) -> Knobs:
                return {**knobs, knob: steps}

            first = int(knobs[knob])
            most = farm.servers * (farm.slots_per_server if knob == "spare" else 1)
        return at(_descend(lambda steps: waste(at(steps)), first, most))

    usual = usual_knobs(scenario, name)
    found = [usual, sized(usual)]
    if name in ("buffer", "hpa"):
        epoch = scenario.settings.control.epoch.total_seconds()
        for window in sorted({DAY, *(min(epochs * epoch, DAY) for epochs in _WINDOW_EPOCHS)}):
            found.append(sized({**found[-1], "window": window}))
    if name == "hpa":
        best = min(found, key=waste)
        found.append(sized(min(({**best, "tolerance": each} for each in _TOLERANCES), key=waste)))
    return min(found, key=waste)


def _descend(cost: Callable[[int], float], value: int, most: int) -> int:
    """Walk downhill over whole numbers, in steps that halve down to 2% of the value."""
    value = min(value, most)
    step = max(value // 3, 1)
    while step >= max(value // 50, 1):
        here = cost(value)
        near = (max(value - step, 0), min(value + step, most))
        better = next((each for each in near if cost(each) < here), None)
        value, step = (value, step // 2) if better is None else (better, step)
    return value
