import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poolwright import InputError
from poolwright.model.chain import exact_losses
from poolwright.model.overflow import Traffic, losses
from poolwright.model.types import Loads
from tests.support.chains import steady_losses
from tests.support.reference import LOSSES

loads = st.one_of(st.just(0.0), st.floats(1e-9, 1e9))
slots = st.one_of(st.integers(0, 50), st.integers(0, 10**6))
peakedness = st.floats(0.01, 1000)


@pytest.mark.parametrize("row", LOSSES)
def test_overflow_matches_the_reference(row):
    n1, n2, a1, a2, *lost = row
    assert losses(Traffic(Loads(a1, a2)), n1, n2) == pytest.approx(lost[:2], rel=1e-9)


@pytest.mark.parametrize("row", LOSSES)
def test_chain_matches_the_reference(row):
    n1, n2, a1, a2, *lost = row
    exact = exact_losses(Traffic(Loads(a1, a2)), n1, np.array([float(n2)]))
    assert np.ravel(exact) == pytest.approx(lost[2:], rel=1e-7)


@pytest.mark.parametrize("load", [(6, 4), (9, 0), (0.01, 3), (0, 5), (4000, 7000), (0.3, 0)])
def test_one_pass_of_the_chain_equals_a_sparse_solve_for_each_size(load):
    basic = np.arange(0.0, 45)
    expected = [steady_losses((7, int(n2)), load) for n2 in basic]
    found = np.array(exact_losses(Traffic(Loads(*load)), 7, basic)).T
    assert found == pytest.approx(np.array(expected), rel=1e-7, abs=1e-10)


def test_chain_refuses_what_it_cannot_do():
    with pytest.raises(InputError, match=r"too large.*global"):
        exact_losses(Traffic(Loads(1, 1)), 5000, np.array([5000.0]))
    with pytest.raises(InputError, match="peakedness"):
        exact_losses(Traffic(Loads(1, 1), 2), 5, np.array([5.0]))


@given(slots, slots, loads, loads, peakedness, peakedness, st.booleans())
def test_losses_lie_between_nothing_and_the_load(n1, n2, a1, a2, z1, z2, spills):
    premium, basic = losses(Traffic(Loads(a1, a2), z1, z2, spills), n1, n2)
    assert 0 <= premium <= a1
    assert 0 <= basic <= a2
    assert a1 + a2 - premium - basic <= n1 + n2 + 1e-9 * (1 + a1 + a2)


def test_traffic_that_comes_in_threes_loses_three_times_what_a_third_of_the_farm_does():
    peaked = losses(Traffic(Loads(900, 750), 3, 3), 900, 900)
    assert peaked == pytest.approx((3 * 0.389576144932, 3 * 0.862669723004))


def test_isolated_pools_each_follow_erlang_b():
    lost = losses(Traffic(Loads(300, 5), spills=False), 336, 10)
    assert lost == pytest.approx((300 * 0.00277513795461, 5 * 0.0183845703366))


def test_an_isolated_pool_sees_the_peakedness_of_its_own_class():
    lost = losses(Traffic(Loads(600, 15), 2, 3, spills=False), 672, 30)
    assert lost == pytest.approx((600 * 0.00277513795461, 15 * 0.0183845703366))
