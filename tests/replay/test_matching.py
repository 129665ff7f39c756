import pytest

from poolwright.replay.matching import next_factors
from poolwright.replay.simulator.ledger import Accounts


def at(factor):
    idle = 30 * factor**0.45
    return Accounts((1,), (0,), bill=70 + idle, idle_cost=idle, mean_wait_seconds=20 / factor**0.7)


def searched(other):
    tried = {1: at(1)}
    for _ in range(2):
        tried |= {f: at(f) for f in next_factors(tried, other, "mean_wait_seconds")}
    return tried.values()


@pytest.mark.parametrize(("bill", "wait"), [(130, 60), (80, 5), (250, 200)])
def test_two_rounds_find_the_same_wait_and_the_same_bill_from_below(bill, wait):
    found = searched({"bill": bill, "mean_wait_seconds": wait})
    assert any(0.85 * wait <= each.mean_wait_seconds <= 1.05 * wait for each in found)
    assert any(0.98 * bill <= each.bill <= 1.005 * bill for each in found)


def test_figures_that_match_already_cost_no_replay():
    assert len(searched({"bill": 100, "mean_wait_seconds": 20})) == 1


def test_a_pool_with_no_wait_and_no_bill_keeps_the_search_bounded():
    assert all(70 < each.bill < 500 for each in searched({"bill": 0, "mean_wait_seconds": 0}))
