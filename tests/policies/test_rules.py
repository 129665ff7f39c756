import math

import pytest

from poolwright import InputError, Settings, plan
from poolwright.policies.rules import RULES
from tests.support.farms import random_problem
from tests.support.feeding import sizes


@pytest.mark.parametrize(
    ("policy", "expected"),
    [
        ("optimal", (0, 598)),
        ("isolated", (336, 281)),
        ("single-pool", (0, 598)),
        ("penalty-capping", (371, 281)),
        ("percentile", (333, 278)),
        ("always-on", (0, 1000)),
    ],
)
def test_sizes_at_the_papers_settings(policy, expected):
    assert sizes(plan(Settings(control={"policy": policy}), 300, 250)) == expected


def best_shared_pool(load, worth):
    """By Erlang's recursion, at the default prices. Serving an erlang brings `worth` an hour."""
    server, running = 59 * 1.7 * 1e-4, 0.7 * (83.5 - 59) * 1.7 * 1e-4
    blocking, nets = 1, [0]
    for size in range(1, 1001):
        blocking = load * blocking / (size + load * blocking)
        nets.append((worth - running) * load * (1 - blocking) - server * size)
    return nets.index(max(nets))


def test_penalty_capping_sizes_the_basic_pool_for_the_spill_too():
    # With no premium pool, all 550 erlangs reach the basic pool and count at its fee.
    capped = Settings(premium={"max_servers": 0}, control={"policy": "penalty-capping"})
    assert sizes(plan(capped, 300, 250)) == (0, best_shared_pool(550, 0.085))


def test_always_on_net():
    result = plan(Settings(control={"policy": "always-on"}), 300, 250)
    assert result.net_revenue_per_hour == pytest.approx(18.6165, abs=5e-5)


def test_single_pool_keeps_one_pool_where_two_would_pay():
    settings = Settings(premium={"penalty_per_rejection": 5}, control={"policy": "single-pool"})
    worth = (300 * (0.03 + 5 / 2.5) + 250 * 0.085) / 550
    assert sizes(plan(settings, 300, 250)) == (0, best_shared_pool(550, worth))


def test_optimal_percentile_is_optimal_on_padded_loads():
    padded = plan(Settings(control={"policy": "optimal-percentile"}), 300, 250)
    worth = (300 * (0.03 + 0.2 / 2.5) + 250 * 0.085) / 550
    assert sizes(padded) == (0, best_shared_pool(1.11 * 550, worth))


@pytest.mark.parametrize("policy", RULES)
def test_every_rule_keeps_to_its_bounds(policy):
    for seed in range(60):
        problem = random_problem(seed, 300)
        (low, high, total), chosen = problem.bounds, RULES[policy](problem)[0]
        assert low[0] <= chosen.premium <= high[0], seed
        assert low[1] <= chosen.basic <= high[1], seed
        assert sum(chosen) <= total, seed


@pytest.mark.parametrize("policy", RULES)
@pytest.mark.parametrize(("servers", "load"), [(0, 0), (0, 5), (100, 0), (100, 1e5), (100, 1e-300)])
def test_extremes_are_finite(policy, servers, load):
    result = plan(Settings(farm={"servers": servers}, control={"policy": policy}), load, load)
    assert all(math.isfinite(value) for value in vars(result).values())
    if load == 0 and policy != "always-on":
        assert sizes(result) == (0, 0)


def test_servers_that_one_pool_must_keep_are_not_bought_again():
    result = plan(Settings(premium={"min_servers": 200}), 300, 250)
    assert result.premium_servers >= 200
    assert sum(sizes(result)) < 605


@pytest.mark.parametrize("load", [-1, math.nan, math.inf])
def test_plan_refuses_a_load_that_is_none(load):
    with pytest.raises(InputError, match="basic_load"):
        plan(Settings(), 1, load)
