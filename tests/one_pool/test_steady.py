"""The steady formulas, against sums of state probabilities in mpmath."""

import math

import mpmath
import numpy as np
import pytest

from poolwright import InputError, Settings, plan, plan_pool
from poolwright.settings.load import changed

LENGTH, BOOT, RENT = 1200, 180, 0.4


def settings(slots=1, servers=1000, **pool):
    farm = {"mean_job_length": "20m", "boot_time": "3m", "server_cost_per_hour": RENT}
    return Settings(farm=farm | {"slots_per_server": slots, "servers": servers}, pool=pool)


def poisson(count, mean):
    return mpmath.exp(-mean) * mpmath.mpf(mean) ** count / mpmath.factorial(count)


def delay_chance(slots, load):
    waiting = poisson(slots, load) * slots / (slots - load)
    return waiting / (waiting + sum(poisson(n, load) for n in range(slots)))


def mean_queue(slots, load):
    return float(delay_chance(slots, load) * load / (slots - load))


def blocking(slots, load):
    return float(poisson(slots, load) / sum(poisson(n, load) for n in range(slots + 1)))


@pytest.mark.parametrize(("load", "servers", "slots"), [(0.5, 1, 1), (30, 35, 1), (700, 93, 8)])
def test_erlang_c(load, servers, slots):
    found, count = plan_pool(settings(slots), load=load, at=servers), servers * slots
    queue = mean_queue(count, load)
    assert found.mean_wait_seconds == pytest.approx(queue * LENGTH / load)
    late = delay_chance(count, load) * math.exp(-(count - load) * 30 / LENGTH)
    assert found.late_share == pytest.approx(float(late))
    assert found.cost_per_hour == pytest.approx(servers * RENT + queue * 20 * RENT / slots)


@pytest.mark.parametrize(("single_use", "offered"), [(False, 30), (True, 30 * BOOT / LENGTH)])
@pytest.mark.parametrize("servers", [0, 5, 33])
def test_erlang_b(single_use, offered, servers):
    found = plan_pool(settings(when_full="refuse", single_use=single_use), load=30, at=servers)
    lost = blocking(servers, offered)
    assert found.refused_share == pytest.approx(lost)
    assert found.idle_servers == pytest.approx(servers - offered * (1 - lost))
    assert found.penalty_per_hour == pytest.approx(90 * lost * RENT)


@pytest.mark.parametrize("spares", [0, 4, 9])
def test_base_stock(spares):
    found, rate = plan_pool(settings(single_use=True), load=30, at=spares), 30 / LENGTH
    waiting = float(sum((n - spares) * poisson(n, rate * BOOT) for n in range(spares, 80)))
    late = 1 - sum(poisson(n, rate * (BOOT - 30)) for n in range(spares))
    assert found.mean_wait_seconds == pytest.approx(waiting / rate)
    assert found.late_share == pytest.approx(float(late))
    assert found.rent_per_hour == pytest.approx((30 + spares + waiting) * RENT)


def test_half_a_sync_period_adds_to_the_boot():
    pool = {"when_full": "refuse", "single_use": True, "sync_period": "30s"}
    found = plan_pool(settings(**pool), load=30, at=5)
    assert found.refused_share == pytest.approx(blocking(5, 30 * (BOOT + 15) / LENGTH))


@pytest.mark.parametrize("spares", [0, 5])
def test_on_nodes_the_free_seats_are_spares_too(spares):
    """Against random draws of the jobs present, now and a boot later."""
    random, stay = np.random.default_rng(1), math.exp(-BOOT / LENGTH)
    now = random.poisson(55, 400_000)
    later = random.binomial(now, stay) + random.poisson(55 * (1 - stay), len(now))
    free = 30 * np.ceil((now + spares) / 30) - later
    on_nodes = changed(settings(single_use=True), {"farm.servers_per_node": 30})
    found = plan_pool(on_nodes, load=55, at=spares)
    assert found.idle_servers == pytest.approx(free.clip(0).mean(), rel=0.03)
    waiting = (-free).clip(0).mean()
    assert found.mean_wait_seconds == pytest.approx(waiting * LENGTH / 55, rel=0.15)


def test_on_nodes_fewer_spares_pay():
    alone = settings(single_use=True)
    on_nodes = changed(alone, {"farm.servers_per_node": 30})
    assert plan_pool(on_nodes, load=55).servers < plan_pool(alone, load=55).servers / 2


@pytest.mark.parametrize("price", [0, 0.1, 8, 500])
def test_the_best_size_is_the_cheapest(price):
    best = min(range(31, 70), key=lambda n: n * RENT + price * mean_queue(n, 30))
    assert plan_pool(settings(wait_cost_per_hour=price), load=30).servers == best


def test_the_best_size_weighs_refusals_against_idle_rent():
    def waste(n):
        return (n - 30 * (1 - blocking(n, 30))) * RENT + 90 * blocking(n, 30) * 2

    found = plan_pool(settings(when_full="refuse", cost_per_refusal=2), load=30)
    assert found.servers == min(range(70), key=waste)


def test_a_goal_takes_the_fewest_servers_that_meet_it():
    fewest = next(n for n in range(31, 70) if delay_chance(n, 30) <= 0.2)
    assert plan_pool(settings(goal={"share": 0.8, "within": "0s"}), load=30).servers == fewest


def test_limits_hold():
    assert plan_pool(settings(min_servers=60), load=30).servers == 60
    assert plan_pool(settings(single_use=True, servers=32), load=30).servers == 2
    assert plan_pool(settings(), load=0).servers == 0
    overloaded = plan_pool(settings(servers=20), load=30)
    assert (overloaded.servers, overloaded.mean_wait_seconds) == (20, math.inf)


@pytest.mark.parametrize(
    ("farm", "arguments"),
    [
        (settings(), {"load": math.nan}),
        (settings(), {"load": 3, "at": (1, 2)}),
        (settings(), {"load": 3, "at": 1001}),
        (settings(single_use=True), {"load": 1001}),
        (Settings(), {"load": 3}),
    ],
)
def test_arguments_that_do_not_suit_the_farm_are_refused(farm, arguments):
    with pytest.raises(InputError):
        plan_pool(farm, **arguments)


def test_the_plan_for_two_pools_points_to_this_one():
    with pytest.raises(InputError, match="plan_pool"):
        plan(settings(), 3, 4)
