"""The paper's policies: each is a rule from a steady-state Problem to sizes."""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace

from poolwright.model.erlang import erlang_b
from poolwright.model.overflow import hayward_loss
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import BASIC, PREMIUM
from poolwright.policies.basin import settled_optimum
from poolwright.policies.problem import Problem
from poolwright.policies.search import optimum

Choice = tuple[Sizes, str]  # the sizes, and why


def optimal(problem: Problem) -> Choice:
    sizes, stayed = settled_optimum(problem)
    aside = " without a move between the pools that would gain little" if stayed else ""
    return sizes, f"earns most{aside}"


def isolated(problem: Problem) -> Choice:
    return optimum(problem), "earns most with each class kept to its own pool"


def single_pool(problem: Problem) -> Choice:
    sizes = optimum(problem.within(problem.bounds.first_between(0, 0)))
    return sizes, "earns most with one shared pool"


def penalty_capping(problem: Problem) -> Choice:
    bounds, traffic, slots = problem.bounds, problem.traffic, problem.slots
    cap = problem.settings.control.blocking_cap

    def blocking(servers: int) -> float:
        z = traffic.premium_peakedness
        load = traffic.loads.premium
        return float(erlang_b(servers * slots / z, load / z)) if load else 0.0

    premium = _first(bounds.low[PREMIUM], bounds.most_first, lambda n: blocking(n) < cap)
    load = traffic.loads.basic + traffic.loads.premium * blocking(premium)

    def cost(servers: int) -> float:
        lost = hayward_loss(servers * slots, load, traffic.basic_peakedness)
        return float(problem.cost_of(0, servers, 0 * lost, lost))

    basic = _first(bounds.low[BASIC], bounds.most_last(premium), lambda n: cost(n + 1) >= cost(n))
    return Sizes(premium, basic), f"aims to keep premium blocking under {cap:g}"


def percentile(problem: Problem) -> Choice:
    # Rounded first, or 300 * 1.11 would need 334 servers.
    servers = [math.ceil(round(load / problem.slots, 9)) for load in _padded(problem)]
    return Sizes(*problem.bounds.nearest(servers)), f"covers {_padding(problem)}"


def optimal_percentile(problem: Problem) -> Choice:
    sizes, why = optimal(replace(problem, traffic=replace(problem.traffic, loads=_padded(problem))))
    return sizes, f"{why} at {_padding(problem)}"


def always_on(problem: Problem) -> Choice:
    bounds = problem.bounds
    sizes = bounds.nearest((bounds.total - bounds.high[BASIC], bounds.total))
    return Sizes(*sizes), "runs every server"


RULES: dict[str, Callable[[Problem], Choice]] = {
    "optimal": optimal,
    "isolated": isolated,
    "single-pool": single_pool,
    "penalty-capping": penalty_capping,
    "percentile": percentile,
    "optimal-percentile": optimal_percentile,
    "always-on": always_on,
}


def _first(low: int, high: int, enough: Callable[[int], bool]) -> int:
    return low + bisect_left(range(low, high), True, key=enough)


def _padded(problem: Problem) -> Loads:
    loads, errors = problem.traffic.loads, problem.errors
    return Loads(loads.premium * (1 + errors.premium), loads.basic * (1 + errors.basic))


def _padding(problem: Problem) -> str:
    return (
        f"the forecast with its error ({problem.errors.premium:+.0%}, {problem.errors.basic:+.0%})"
    )
