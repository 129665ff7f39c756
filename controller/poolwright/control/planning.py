"""One decision for known, steady loads."""

from poolwright.control.limits import configured_limits
from poolwright.errors import InputError
from poolwright.forecast.errors import ASSUMED_ERROR
from poolwright.model.money import Plan
from poolwright.model.types import Loads, Sizes
from poolwright.policies.bounds import Bounds
from poolwright.policies.problem import Problem
from poolwright.policies.rules import RULES
from poolwright.policies.steady import steady_plan
from poolwright.settings import Settings

_MOST_LOAD = 1e12


def plan(
    settings: Settings,
    premium_load: float,
    basic_load: float,
    *,
    at: tuple[int, int] | None = None,
) -> Plan:
    """The policy's sizes for these loads in erlangs, or the worth of the sizes `at`.

    This is the true optimum: it may shed a class, and it ignores the cost of getting there.
    """
    for name, load in (("premium_load", premium_load), ("basic_load", basic_load)):
        if not 0 <= load <= _MOST_LOAD:
            raise InputError(f"{name} is {load}; give erlangs from 0 to {_MOST_LOAD:g}")
    if at is not None and (min(at) < 0 or sum(at) > settings.farm.servers):
        raise InputError(
            f"the sizes {at[0]},{at[1]} must be 0 or more and fit in farm.servers "
            f"({settings.farm.servers})"
        )
    loads, price = Loads(float(premium_load), float(basic_load)), settings.energy.price_per_kwh
    errors = Loads(ASSUMED_ERROR, ASSUMED_ERROR)
    bounds = Bounds.of(configured_limits(settings).allowed)
    problem = Problem.of(settings, loads, errors, price, bounds)
    # With a known, steady load there is nothing to look ahead to.
    policy = "optimal" if settings.control.policy == "lookahead" else settings.control.policy
    return steady_plan(problem, RULES[policy](problem)[0] if at is None else Sizes(*at), price)
