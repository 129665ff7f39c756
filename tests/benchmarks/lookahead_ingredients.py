"""What each ingredient of `lookahead` adds: the waste without it, in the cases that it is for.

Name ingredients as arguments to run only those.
"""

import functools
import sys
from dataclasses import replace
from statistics import mean
from unittest.mock import patch

import numpy as np

from poolwright.forecast import mixture, scenarios, seasonal, seasons
from poolwright.model import transient
from poolwright.policies import job_length
from poolwright.policies.two_pools import band, policy
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from poolwright.traces.demand.reshape import cut
from tests.benchmarks.lookahead_cases import SHORT_CASES

_DAY = 86400
_BLOCKING = transient.blocking


def _point_forecast(_, forecast, __, length, *___):
    rates, slope = forecast.rates[:, None] * length, forecast.tilt * length / forecast.period
    return transient.Scenarios(np.ones(1), rates, np.zeros((2, 1)), np.zeros(1), slope)


_SLOW, _STRICT = ("slow Wikipedia", "slow bikes"), ("strict Wikipedia", "strict bikes")
_OCTOBER, _JUMPS = ("strict bikes 2012-10",), ("fast jumps",)
_SHORT_JOBS = ("slow bikes, 15m jobs",)
_WRONG_LENGTH = ("slow Wikipedia, length set to half",)
# Each has an owner, the name in it to replace, the replacement, and the cases.
INGREDIENTS = {
    "Earlier days": (seasons.Seasons, "forecasts", lambda *_: None, _SLOW),
    "Weekdays told apart": (seasons, "_WEIGHTS", [np.ones((3, seasons.DAYS))] * 7, _OCTOBER),
    "Forgetting in the mixture": (mixture, "_KEPT", 1, _SLOW),
    "The slope within an epoch": (seasonal, "_slope", lambda *_: 0, _SHORT_JOBS),
    "Scenarios of error": (scenarios.Errors, "scenarios", _point_forecast, _STRICT),
    "Wider errors where experts disagree": (seasonal, "_DISAGREEMENT", 0, _OCTOBER),
    "A limit on one error's weight": (scenarios, "_MOST_SURPRISE", 1e9, _OCTOBER),
    "A limit on the tail's growth": (scenarios, "_MOST_GROWTH", 1e9, _OCTOBER),
    "The premium pool": (policy, "premium_pool_pays", lambda *_: False, _STRICT[:1]),
    "The learnt job length": (job_length.JobLength, "update", lambda *_: None, _WRONG_LENGTH),
    "Bursts that scale with the slow level": (seasonal, "_BURST_SECONDS", 1e-3, _JUMPS),
    "A burst's loss spread over the boot": (
        transient,
        "blocking",
        lambda *a: _BLOCKING(*a[:3]),
        _JUMPS,
    ),
    "Steady margins": (policy, "_BURSTY", 1e99, (*_JUMPS, "fast CI log")),
    "Hysteresis": (band, "_width", lambda *_: 0, ("fast Wikipedia",)),
    "Periods long enough for ten jobs": (seasonal, "_ARRIVALS_A_PERIOD", 1e-9, ("fast CI log",)),
}


def _waste(case):
    played, seeds = SHORT_CASES[case](), (1, 2, 3)
    if "fast" in case:  # minutes are slow to run, so these have four days, of which one trains
        rows = played.workload.demand
        workload = replace(played.workload, demand=cut(rows, rows.start, rows.start + 4 * _DAY))
        played, seeds = replace(played, workload=workload, warmup=_DAY), (1,)
    return mean(
        simulate(played, ControllerScaler(played, "lookahead"), seed).accounts.waste
        for seed in seeds
    )


if __name__ == "__main__":
    whole = functools.cache(_waste)
    for name in sys.argv[1:] or INGREDIENTS:
        *change, cases = INGREDIENTS[name]
        with patch.object(*change):
            without = [_waste(case) for case in cases]
        changes = (
            f"{case} {w / whole(case) - 1:+.0%}" for case, w in zip(cases, without, strict=True)
        )
        print(name, ", ".join(changes), sep=" | ", flush=True)
