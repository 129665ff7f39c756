import mpmath
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poolwright.model.erlang import blocking_and_idle, erlang_b
from tests.support.reference import ERLANG_B


@pytest.mark.parametrize(("slots", "load", "blocking"), ERLANG_B)
def test_matches_the_reference(slots, load, blocking):
    assert erlang_b(slots, load) == pytest.approx(blocking, rel=1e-10, abs=0)


@pytest.mark.parametrize("slots", [0.3, 7, 99.5, 2000, 30_000])
@pytest.mark.parametrize("deviations", [0, 5, 7.9, 8.1, 40, 3000])
def test_blocking_and_idle_match_mpmath_on_both_sides_of_the_overload_switch(slots, deviations):
    load = slots + deviations * slots**0.5 + 30
    with mpmath.workdps(60):
        n, a = mpmath.mpf(slots), mpmath.mpf(load)
        expected = a**n * mpmath.exp(-a) / mpmath.gammainc(n + 1, a)
        idle = n - a * (1 - expected)
    assert blocking_and_idle(slots, load) == pytest.approx((float(expected), float(idle)), rel=1e-7)


@given(st.floats(0, 1e9), st.floats(0, 1e12))
def test_is_a_probability_and_no_pool_carries_more_than_its_size(slots, load):
    blocking = erlang_b(slots, load)
    assert 0 <= blocking <= 1
    assert load * (1 - blocking) <= slots + 1e-9 * (1 + load)


def test_no_slots_block_everything_and_no_load_nothing():
    assert (erlang_b(0, 0), erlang_b(0, 1e9), erlang_b(3, 0), erlang_b(1e6, 0)) == (1, 1, 0, 0)
