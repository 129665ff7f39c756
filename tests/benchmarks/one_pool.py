"""The waste of the one-pool policy alone, with no early decisions and no busy floor.

Name groups of cases as arguments; with none, it runs them all, in about 40 minutes.
"""

import sys

from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.rivals.pool_tuning import PoolTuner
from tests.benchmarks.one_pool_cases import GENERATED, HELD_OUT
from tests.support.replays import accounts_of, real_scenario, reference_rivals

KINDS = "refuse", "queue", "warm"
# The most that lookahead may waste, as a share of the scheduled rival's waste, for each kind.
REACH = {"ci": (1.02, 1.02, 1.02), "gpu": (0.80, 0.75, 0.60), "bikes": (0.94, 0.93, 0.76)}


def headline():
    """The rivals have the knobs that an independent search found, and meet the same jobs."""
    yield "Case", *POOL_RIVALS, "lookahead", "ratio", "at most"
    found = reference_rivals()
    for name, reaches in REACH.items():
        for kind, reach in zip(KINDS, reaches, strict=True):
            knobs = {rival: found[f"{kind}/{name}", rival][0] for rival in POOL_RIVALS}
            yield f"{kind} {name}", *_wastes(real_scenario(kind, name), knobs), f"{reach:.2f}"


def _against_tuned_rivals(cases):
    yield "Case", *POOL_RIVALS, "lookahead", "ratio"
    for name, case in cases.items():
        for kind in KINDS:
            scenario = case(kind)
            tuner = PoolTuner(scenario, seed=1)
            tuner.search(POOL_RIVALS, scenario.terms)
            knobs = {rival: tuner.best(rival, scenario.terms)._asdict() for rival in POOL_RIVALS}
            yield f"{kind} {name}", *_wastes(scenario, knobs)


def _wastes(scenario, knobs):
    wastes = [accounts_of(scenario, rival, each).waste for rival, each in knobs.items()]
    ours = accounts_of(scenario).waste
    return *(f"{waste:.0f}" for waste in (*wastes, ours)), f"{ours / wastes[-1]:.3f}"


def goal():
    yield "Warm bikes, 99% within 30s", "late", "idle hours", "ratio"
    scenario = real_scenario("warm", "bikes", {"pool.goal.share": 0.99})
    tuner = PoolTuner(scenario, seed=1)
    tuner.search(["stock"], scenario.terms)
    knobs = tuner.best("stock", scenario.terms)._asdict()
    fixed, ours = accounts_of(scenario, "stock", knobs), accounts_of(scenario)
    for name, each in ((f"{knobs['spare']:.0f} fixed spares", fixed), ("lookahead", ours)):
        ratio = each.idle_hours / fixed.idle_hours
        yield name, f"{each.late_share:.2%}", f"{each.idle_hours:.0f}", f"{ratio:.3f}"


def seldom_writes():
    yield "Warm ci, min_write_interval", "waste", "ratio to scheduled", "writes a day"
    scheduled = reference_rivals()["warm/ci", "scheduled"][1]["waste"]
    for interval in ("0s", "10m", "30m", "1h"):
        ours = accounts_of(real_scenario("warm", "ci", {"control.min_write_interval": interval}))
        ratio = ours.waste / scheduled
        yield interval, f"{ours.waste:.0f}", f"{ratio:.3f}", f"{ours.writes / 21:.0f}"


GROUPS = {
    "headline": headline,
    "held-out": lambda: _against_tuned_rivals(HELD_OUT),
    "generated": lambda: _against_tuned_rivals(GENERATED),
    "goal": goal,
    "seldom-writes": seldom_writes,
}

if __name__ == "__main__":
    for group in sys.argv[1:] or GROUPS:
        for row in GROUPS[group]():
            print(*row, sep=" | ", flush=True)
        print()
