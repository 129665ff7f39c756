import pytest

from poolwright import Controller, InputError, Settings, plan
from poolwright.policies.search import SEARCHES
from tests.support.farms import random_problem
from tests.support.reference import OPTIMA


def net(*loads, **sections):
    return plan(Settings(**sections), *(loads or (300, 250))).net_revenue_per_hour


@pytest.mark.parametrize("row", OPTIMA)
def test_global_finds_the_reference_optima(row):
    penalty, price, _, _, overflow, _, _, isolated = row
    money = {"premium": {"penalty_per_rejection": penalty}, "energy": {"price_per_kwh": price}}
    assert net(**money) == pytest.approx(overflow, abs=1e-8)
    assert net(**money, control={"policy": "isolated"}) == pytest.approx(isolated, abs=1e-8)


def test_exhaustive_finds_a_reference_optimum():
    found = net(premium={"penalty_per_rejection": 1}, control={"search": "exhaustive"})
    assert found == pytest.approx(22.4518764834, abs=1e-8)


@pytest.mark.parametrize(
    ("first", "count", "servers"), [(0, 1000, 200), (1000, 900, 300), (2000, 100, 1200)]
)
def test_global_equals_exhaustive_on_random_farms(first, count, servers):
    for seed in range(first, first + count):
        problem = random_problem(seed, servers)
        found, best = SEARCHES["global"](problem), SEARCHES["exhaustive"](problem)
        assert problem.bounds.nearest(found) == found, seed
        assert problem.cost(*found) == pytest.approx(problem.cost(*best), abs=1e-9, rel=1e-14), seed


@pytest.mark.parametrize("penalty", [0.2, 5])
def test_no_neighbour_beats_global_on_a_million_servers(penalty):
    settings = Settings(farm={"servers": 10**6}, premium={"penalty_per_rejection": penalty})
    best = plan(settings, 300_000, 250_000)
    n1, n2 = best.premium_servers, best.basic_servers
    others = [(n1 + d, n2 - d + e) for d in (-30, -1, 0, 1, 30) for e in (-1, 0, 1) if n1 + d >= 0]
    for at in [*others, (0, n1 + n2), (300_000, n1 + n2 - 300_000)]:
        rival = plan(settings, 300_000, 250_000, at=at)
        assert rival.net_revenue_per_hour <= best.net_revenue_per_hour + 1e-9


def test_global_is_never_worse_than_hill_climbing_on_large_farms():
    for seed in range(40):
        problem = random_problem(seed, 30_000)
        found, climbed = SEARCHES["global"](problem), SEARCHES["hill-climb"](problem)
        assert problem.cost(*found) <= problem.cost(*climbed) + 1e-9, seed


def test_hill_climb_stops_where_the_papers_does():
    result = plan(Settings(control={"search": "hill-climb"}), 300, 250)
    assert (result.premium_servers, result.basic_servers) == (285, 315)
    assert result.net_revenue_per_hour == pytest.approx(22.5209, abs=5e-5)


@pytest.mark.parametrize(
    ("servers", "loads", "penalty", "price", "sizes", "expected"),
    [
        (22, (12, 10), 1, 0.1, (16, 6), 0.3128),
        (32, (20, 20), 0.5, 0.3, (22, 10), -0.2017),
        (30, (20, 20), 0.2, 0.1, (10, 20), 0.7598),
    ],
)
def test_exact_finds_the_small_farm_optima(servers, loads, penalty, price, sizes, expected):
    settings = Settings(
        farm={"servers": servers},
        premium={"penalty_per_rejection": penalty},
        energy={"price_per_kwh": price},
        control={"search": "exact"},
    )
    result = plan(settings, *loads)
    assert (result.premium_servers, result.basic_servers) == sizes
    assert result.net_revenue_per_hour == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize("search", ["exhaustive", "exact"])
def test_a_farm_too_large_for_the_search_is_refused_with_the_cure(search):
    settings = Settings(farm={"servers": 100_000}, control={"search": search})
    for use in (lambda: plan(settings, 300, 250), lambda: Controller(settings)):
        with pytest.raises(InputError, match=r"too large.*control\.search=global"):
            use()
