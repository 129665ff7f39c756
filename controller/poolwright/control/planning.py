"""One decision for known, steady loads."""

from numbers import Integral

from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.errors import InputError
from poolwright.forecast.errors import ASSUMED_ERROR
from poolwright.model.money import Plan
from poolwright.model.pool_plan import PoolPlan, appraise_pool
from poolwright.model.queueing import best_steady_size, steady_service
from poolwright.model.types import Loads, Sizes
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
    if settings.pool:
        raise InputError("this is a farm of one pool; use plan_pool(settings, load)")
    _check_loads(premium_load=premium_load, basic_load=basic_load)
    if at is not None and (min(at) < 0 or sum(at) > settings.farm.servers):
        raise InputError(
            f"the sizes {at[0]},{at[1]} must be 0 or more and fit in farm.servers "
            f"({settings.farm.servers})"
        )
    loads, price = Loads(float(premium_load), float(basic_load)), settings.energy.price_per_kwh
    errors = Loads(ASSUMED_ERROR, ASSUMED_ERROR)
    bounds = configured_limits(settings).allowed
    problem = Problem.of(settings, loads, errors, price, bounds)
    # With a known, steady load there is nothing to look ahead to.
    policy = "optimal" if settings.control.policy == "lookahead" else settings.control.policy
    return steady_plan(problem, RULES[policy](problem)[0] if at is None else Sizes(*at), price)


def plan_pool(settings: Settings, load: float, *, at: int | None = None) -> PoolPlan:
    """The best size of one pool for this load in erlangs, or what to expect of the size `at`.

    Where the queue would grow without end, the mean wait is infinite.
    """
    if not settings.pool:
        raise InputError("this is a farm of two pools; use plan, or add a `pool` section")
    _check_loads(load=load)
    farm = settings.farm
    if at is not None and not (isinstance(at, Integral) and 0 <= at <= farm.servers):
        raise InputError(f"the size {at} must be whole, from 0 to farm.servers ({farm.servers})")
    if settings.single_use and load > farm.servers * farm.slots_per_server:
        raise InputError(
            f"{load:g} erlangs alone fill more than farm.servers ({farm.servers}); raise it"
        )
    running = Measurement(busy=dict.fromkeys(settings.pool_names, load))
    (low,), (high,), total = configured_limits(settings, running).allowed
    if at is None:
        always, most = settings.control.policy == "always-on", min(high, total)
        at = most if always else best_steady_size(settings, load, low, most)
    service, length = steady_service(settings, at, load), farm.mean_job_length.total_seconds()
    busy = load * (1 - service.refused_share)
    if not settings.single_use:
        busy = min(busy, at * farm.slots_per_server)
    return appraise_pool(settings, at, load, length, service, settings.energy.price_per_kwh, busy)


def _check_loads(**loads: float) -> None:
    for name, load in loads.items():
        if not 0 <= load <= _MOST_LOAD:
            raise InputError(f"{name} is {load}; give erlangs from 0 to {_MOST_LOAD:g}")
