"""What each ingredient of `lookahead` adds: the waste without it, in the cases that it is for."""

import functools
from statistics import mean
from unittest.mock import patch

import numpy as np

from poolwright.forecast import scenarios, seasonal, seasons, takeover
from poolwright.model.transient import Scenarios
from poolwright.policies.lookahead import band, job_length, policy
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from tests.benchmarks.lookahead_cases import SHORT_CASES

_SCENARIOS = scenarios.Errors.scenarios


def _point_forecast(_, forecast, length, *__):
    rates, slope = forecast.rates[:, None] * length, forecast.tilt * length / forecast.period
    return Scenarios(np.ones(1), rates, np.zeros((2, 1)), np.zeros(1), slope)


def _flat(*arguments):
    return _SCENARIOS(*arguments)._replace(slope=np.zeros(2))


def _without(owner, name, replacement):
    return lambda: patch.object(owner, name, replacement)


_SLOW, _STRICT = ("slow Wikipedia", "slow bikes"), ("strict Wikipedia", "strict bikes")
_BIKES = ("slow bikes", "strict bikes 2012-10")
INGREDIENTS = {
    "Seasons": (_without(seasons.Seasons, "forecasts", lambda *_: None), _SLOW),
    "Weekdays told apart": (
        _without(seasons, "_WEIGHTS", [np.ones((3, 1)) * seasons._AGE] * 7),
        _BIKES,
    ),
    "The slope within an epoch": (
        _without(scenarios.Errors, "scenarios", _flat),
        ("slow bikes, 15m jobs",),
    ),
    "Scenarios of error": (_without(scenarios.Errors, "scenarios", _point_forecast), _STRICT),
    "Wider errors after a surprise": (
        _without(scenarios, "_UNREST_WEIGHT", 0),
        ("strict bikes", "strict NASA July"),
    ),
    "Wider errors where experts disagree": (_without(seasonal, "_DISAGREEMENT", 0), _BIKES),
    "The premium pool": (
        _without(policy, "premium_pool_pays", lambda *_: False),
        ("strict Wikipedia", "strict bursty noise"),
    ),
    "The learnt job length": (
        _without(job_length.JobLength, "mean", lambda _, configured: configured),
        ("slow Wikipedia, length set to half", "slow Wikipedia, length set twice too long"),
    ),
    "Takeover": (_without(takeover, "_EVEN", 99), ("fast flash crowds",)),
    "The band": (_without(band.Band, "of", lambda *_: band.Band(0, 0, 0)), ("fast Wikipedia",)),
}


def _waste(case):
    played = SHORT_CASES[case]()
    seeds = (1,) if "fast" in case else (1, 2, 3)
    return mean(
        simulate(played, ControllerScaler(played, "lookahead"), seed).accounts.waste
        for seed in seeds
    )


if __name__ == "__main__":
    whole = functools.cache(_waste)
    for name, (removed, cases) in INGREDIENTS.items():
        with removed():
            without = [_waste(case) for case in cases]
        changes = (
            f"{case} {w / whole(case) - 1:+.0%}" for case, w in zip(cases, without, strict=True)
        )
        print(name, ", ".join(changes), sep=" | ", flush=True)
