import pytest
from hypothesis import given
from hypothesis import strategies as st

from poolwright import plan
from poolwright.policies.table import POLICIES
from tests.support.feeding import Feed, sizes

RUNNING = {"premium_servers": 0, "basic_servers": 598}


@pytest.mark.parametrize(
    ("sections", "arrivals", "more", "basic", "limit"),
    [
        ({"basic": {"min_servers": 700}}, 1, {}, 700, "min_servers"),
        ({"basic": {"max_servers": 400}, "premium": {"max_servers": 0}}, 1, {}, 400, "max_servers"),
        ({"farm": {"servers": 500}, "premium": {"max_servers": 0}}, 1, {}, 500, "farm_full"),
        ({}, 0.1, {"basic_busy": 412}, 412, "busy_floor"),
        ({"farm": {"slots_per_server": 4}}, 0.1, {"basic_busy": 401}, 101, "busy_floor"),
        ({"control": {"max_step_down": 20}}, 0.1, RUNNING, 578, "step_down"),
        ({"control": {"max_step_up": 20}}, 1.5, RUNNING, 618, "step_up"),
        ({"control": {"scale_down_delay": "1h"}}, 0.1, RUNNING, 598, "scale_down_delay"),
    ],
)
def test_a_limit_binds_and_is_named(sections, arrivals, more, basic, limit):
    decision = Feed(**sections).step(240 * arrivals, 200 * arrivals, **more)
    assert decision.basic_servers == basic
    assert limit in decision.limits
    assert limit.replace("farm_full", "farm is full") in decision.reason


def test_limits_that_do_not_bind_are_not_named():
    feed = Feed(control={"max_step_up": 50, "max_step_down": 50}, basic={"min_servers": 5})
    assert feed.step(**RUNNING, basic_busy=500).limits == ()


def test_without_the_busy_floor_it_shrinks_below_busy():
    assert Feed(control={"busy_floor": False}).step(24, 20, basic_busy=412).basic_servers < 100


def test_busy_premium_servers_are_not_bought_again_in_the_basic_pool():
    decision = Feed().step(premium_busy=290, basic_busy=260)
    assert decision.premium_servers >= 290
    assert sum(sizes(decision)) < 605


def test_the_delay_ends():
    feed = Feed(control={"scale_down_delay": "5h", "level_smoothing": 1, "trend_smoothing": 0})
    feed.step()
    assert [feed.step(24, 20).basic_servers == 598 for _ in range(3)] == [True, True, False]


@pytest.mark.parametrize(("running", "expected"), [(100, 700), (800, 800)])
def test_fallback_comes_after_a_long_outage_and_only_grows(running, expected):
    feed = Feed(basic={"fallback_servers": 700}, control={"fallback_after": "3h"})
    feed.step()
    in_force = {"premium_servers": 0, "basic_servers": running}
    assert [feed.step(None, None, **in_force).basic_servers for _ in range(2)] == [
        running,
        expected,
    ]


@pytest.mark.parametrize("policy", ["optimal", "isolated", "penalty-capping", "lookahead"])
@pytest.mark.parametrize(
    "sections", [{"energy": {"price_per_kwh": 4}}, {"basic": {"fee_per_hour": 0.0001}}]
)
def test_shedding_is_refused_unless_allowed(policy, sections):
    sections = {"premium": {"penalty_per_rejection": 1 if "basic" in sections else 0.2}, **sections}
    guarded = Feed(**sections, control={"policy": policy}).step()
    assert "shedding_refused" in guarded.limits
    assert "allow_shedding" in guarded.reason
    assert max(guarded.expected.premium_loss, guarded.expected.basic_loss) < 0.1
    allowed = Feed(**sections, control={"policy": policy, "allow_shedding": True}).step()
    assert allowed.expected.basic_loss > 0.5


def test_an_overloaded_farm_is_not_shedding():
    assert Feed(farm={"servers": 100}).step().limits == ("farm_full",)


counts = st.one_of(st.none(), st.just(0), st.floats(0, 300), st.floats(0, 1e15))


@given(
    st.sampled_from(list(POLICIES)),
    st.integers(0, 20),
    st.integers(20, 60),
    st.lists(st.tuples(counts, counts, st.floats(0, 1), st.floats(0, 1)), min_size=1, max_size=6),
)
def test_sizes_stay_within_bounds_and_above_busy(policy, least, most, epochs):
    feed = Feed(
        farm={"servers": 80},
        premium={"min_servers": least},
        basic={"max_servers": most},
        control={"policy": policy, "max_step_up": 30},
    )
    premium, basic = least, 10
    for premium_arrivals, basic_arrivals, *filled in epochs:
        busy = int(premium * filled[0]), int(basic * filled[1])
        decision = feed.step(
            premium_arrivals,
            basic_arrivals,
            premium_busy=busy[0],
            basic_busy=busy[1],
            premium_servers=premium,
            basic_servers=basic,
        )
        assert max(least, busy[0]) <= decision.premium_servers <= premium + 30
        assert busy[1] <= decision.basic_servers <= min(most, basic + 30)
        premium, basic = sizes(decision)
        assert premium + basic <= 80


@pytest.mark.parametrize("step", ["max_step_up", "max_step_down"])
@pytest.mark.parametrize(("penalty", "first"), [(5, (0, 620)), (0, (316, 303))])
def test_a_step_limit_does_not_trap_it_at_the_lesser_optimum(step, penalty, first):
    feed = Feed(premium={"penalty_per_rejection": penalty}, control={step: 20})
    decision = feed.step(premium_servers=first[0], basic_servers=first[1])
    assert {"rebalancing", step.removeprefix("max_")} & set(decision.limits)
    path = [sizes(feed.step()) for _ in range(20)]
    best = plan(feed.settings, 300, 250)
    assert path[-1] == (best.premium_servers, best.basic_servers)
    assert max(map(sum, path)) < 640


def test_a_hold_keeps_more_servers_than_the_farm_is_set_to_have():
    feed = Feed(farm={"servers": 100})
    assert sizes(feed.step(None, None, premium_servers=80, basic_servers=70)) == (80, 70)
