import json
import math
import re
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from poolwright import Controller, Prices
from tests.support.feeding import Feed, sizes

FAST = {"boot_time": "5m", "start_cost": 0.005}


def lookahead(control=(), **sections):
    return Feed(control={"policy": "lookahead", "busy_floor": False, **dict(control)}, **sections)


def settled(feed, epochs=60, load=(300, 250), busy=True):
    """Feed steady Poisson arrivals, and return the last decision."""
    farm, random = feed.settings.farm, np.random.default_rng(0)
    means = np.array(load) * (feed.settings.control.epoch / farm.mean_job_length)
    for _ in range(epochs):
        counts = {"premium_busy": 0, "basic_busy": sum(load)} if busy else {}
        decision = feed.step(*random.poisson(means).tolist(), **counts)
    return decision


def test_it_starts_from_the_jobs_running_now():
    def total(busy):
        feed = lookahead()
        settled(feed)
        return sum(sizes(feed.step(premium_busy=0, basic_busy=busy)))

    # Unlimited, the pool would end the epoch with 438 or 595 jobs, and start it with 300 or 650.
    assert 438 < total(300) < 500
    assert 650 <= total(650) < 690


@pytest.mark.parametrize(("busy", "trend"), [(300, "rise"), (550, None), (800, "fall")])
def test_the_reason_says_where_the_running_jobs_are_heading(busy, trend):
    feed = lookahead()
    settled(feed)
    why = feed.step(premium_busy=0, basic_busy=busy).reason.split(";")[0].partition(", for ")[2]
    assert why == f"{busy} jobs running" + (f", set to {trend}" if trend else "")


def test_with_no_busy_count_it_follows_the_lag_of_the_arrivals():
    feed = lookahead()
    settled(feed, busy=False)
    decision = feed.step(0, 0)
    running = int(re.search(r"about (\d+) jobs running", decision.reason)[1])
    assert running == pytest.approx(550 * math.exp(-0.8), rel=0.05)
    assert sum(sizes(decision)) > 220


def test_a_busy_count_stuck_at_zero_is_not_believed():
    stuck, blind = lookahead(), lookahead()
    for _ in range(10):
        decision = stuck.step(premium_busy=0, basic_busy=0)
        assert sizes(decision) == sizes(blind.step())
    assert sum(sizes(decision)) > 550


@pytest.mark.parametrize(("penalty", "pays"), [(0, False), (0.2, False), (2, True)])
def test_it_uses_the_premium_pool_where_the_penalty_makes_that_pay(penalty, pays):
    decision = settled(lookahead(premium={"penalty_per_rejection": penalty}), busy=False)
    assert (decision.premium_servers > 250) == pays
    if pays:
        assert decision.expected.premium_loss < decision.expected.basic_loss / 2


@pytest.mark.parametrize("farm", [{}, FAST])
def test_a_capped_basic_pool_is_made_up_by_the_premium_one(farm):
    decision = settled(lookahead(basic={"max_servers": 400}, farm=farm), busy=False)
    assert decision.basic_servers <= 400
    assert sum(sizes(decision)) > 560


def test_it_starts_servers_a_boot_time_ahead():
    def spare(boot):
        feed = lookahead({"epoch": "1m"}, farm={"boot_time": boot})
        return sum(sizes(settled(feed, 300))) - 550

    # The jobs running wander by the root of the time ahead: 2.7 in a minute, 12 in 21.
    assert 3 < spare("0s") < 15
    assert 25 < spare("20m") < 50


@pytest.mark.parametrize(("start_cost", "keeps"), [(0, False), (0.05, True)])
def test_it_keeps_idle_servers_while_that_is_cheaper_than_a_start(start_cost, keeps):
    feed = lookahead({"epoch": "1m"}, farm={"start_cost": start_cost})
    before = settled(feed, 200)
    decision = feed.step(2, 2, premium_busy=0, basic_busy=540)
    assert (sizes(decision) == sizes(before)) == keeps
    assert ("cheaper to keep" in decision.reason) == keeps


@pytest.mark.parametrize("configured", ["75m", "5h"])
@pytest.mark.parametrize("rejected", [{}, {"premium_rejected": 40, "basic_rejected": 20}])
def test_it_learns_the_job_length_from_the_jobs_admitted(configured, rejected):
    feed = lookahead(farm={"mean_job_length": configured})
    arrivals = (280, 220) if rejected else (240, 200)
    for _ in range(8):
        decision = feed.step(
            *arrivals,
            premium_busy=0,
            basic_busy=550,
            premium_servers=0,
            basic_servers=600,
            **rejected,
        )
    assert decision.expected.mean_job_hours == pytest.approx(2.5, rel=0.01)
    assert "of mean_job_length" in decision.reason


def test_a_full_pool_with_no_count_of_rejections_teaches_no_length():
    feed = lookahead()
    for _ in range(8):
        decision = feed.step(premium_busy=0, basic_busy=200, premium_servers=0, basic_servers=200)
    assert decision.expected.mean_job_hours == 2.5


def test_a_known_price_ahead_trims_the_margin():
    def total(price):
        feed = lookahead()
        settled(feed)
        now = feed.now.timestamp() + 7200
        prices = Prices([now - 7200, now], [now, now + 7200], [0.1, price])
        return sum(sizes(feed.step(premium_busy=0, basic_busy=550, prices=prices)))

    assert total(0.01) > total(0.1) + 8 > total(0.4) + 16


@pytest.mark.parametrize("quiet", [1, 200])
def test_demand_that_starts_from_nothing_leaves_no_lasting_fear(quiet):
    feed = lookahead({"epoch": "1m"})
    settled(feed, quiet, load=(0, 0))
    assert sum(sizes(settled(feed, 300))) < 580


@pytest.mark.parametrize("farm", [{"boot_time": "15m"}, {"start_cost": 0.05}])
def test_it_keeps_one_pool_where_moving_servers_is_dear(farm):
    assert lookahead(premium={"penalty_per_rejection": 2}, farm=farm).step().premium_servers == 0


def test_it_does_not_empty_a_premium_pool_while_the_other_boots():
    running = {"premium_busy": 280, "basic_busy": 270, "premium_servers": 300, "basic_servers": 300}
    assert lookahead({"epoch": "1m"}, farm=FAST).step(2, 2, **running).premium_servers == 280


def test_the_pools_do_not_trade_servers_beside_a_capped_basic_pool():
    feed = lookahead({"epoch": "1m"}, farm=FAST, basic={"max_servers": 400})
    running = {"premium_busy": 180, "basic_busy": 380, "premium_servers": 180, "basic_servers": 400}
    premium, basic = sizes(feed.step(2, 2, **running))
    assert 180 <= premium < 190
    assert basic == 400


def test_it_does_not_shrink_for_a_fall_that_is_still_a_boot_time_away():
    feed = lookahead({"epoch": "1m"}, farm={"boot_time": "30m"})
    settled(feed, 1, load=(30, 25))
    for _ in range(20):
        # In half an hour a fifth of these jobs are gone, but until then they hold their slots.
        decision = feed.step(
            1, 0, premium_busy=0, basic_busy=550, basic_servers=600, premium_servers=0
        )
        assert decision.basic_servers >= 550


def test_a_job_that_would_cost_more_than_its_fee_to_finish_is_not_provided_for():
    def spare(fee):
        fees = {"fee_per_hour": fee}
        sections = {"premium": fees | {"penalty_per_rejection": 0}, "basic": fees}
        feed = lookahead({"epoch": "1m"}, farm={"server_cost_per_hour": 1}, **sections)
        return sum(sizes(settled(feed, 100))) - 550

    # A server costs 1.01 an hour: the first fee leaves a thin margin, and the second a hundredfold.
    assert spare(1.03) <= 2 < 5 <= spare(3)


def test_the_jobs_of_a_gap_teach_no_length():
    feed = lookahead()
    for busy in (550, 100, 900, 100):
        feed.now += timedelta(hours=6)
        decision = feed.step(premium_busy=0, basic_busy=busy, premium_rejected=0, basic_rejected=0)
    assert decision.expected.mean_job_hours == 2.5


def test_the_expected_fees_are_those_of_the_jobs_that_will_be_running():
    feed = lookahead({"epoch": "1m"}, premium={"fee_per_hour": 0.085})
    decision = feed.step(2, 2, premium_busy=0, basic_busy=100)  # on the way to a load of 600
    assert decision.expected.fees_per_hour == pytest.approx(0.085 * 101.7, rel=0.01)


def test_slots_share_a_server():
    one = settled(lookahead())
    energy = {"idle_watts": 590, "peak_watts": 835}
    ten = settled(lookahead(farm={"slots_per_server": 10}, energy=energy))
    assert 10 * ten.basic_servers == pytest.approx(one.basic_servers, abs=10)


def test_the_state_does_not_grow():
    def numbers(feed):
        return json.dumps(feed.controller.snapshot()).count(",")

    feed = lookahead()
    fresh = numbers(feed)
    settled(feed, 600)
    assert numbers(feed) == fresh


def test_another_time_zone_relearns():
    feed = lookahead()
    feed.step()
    moved = lookahead({"timezone": "Asia/Tokyo"}).controller
    assert "relearning" in moved.restore(feed.controller.snapshot())


_COUNT = st.sampled_from([0, 1, 7, 300, 10**5, 10**9, 10**15])
_MAYBE = st.none() | _COUNT
_EPOCH = st.fixed_dictionaries(
    {
        "arrivals": st.tuples(_COUNT, _COUNT),
        "busy": st.tuples(_MAYBE, _COUNT),
        "rejected": _MAYBE,
        "sizes": st.none() | st.tuples(*[st.sampled_from([0, 3, 500, 10**7])] * 2),
        "jump": st.sampled_from([0, 0, 0, 0, 86400, -86400, 10**8]),
    }
)


@given(
    servers=st.sampled_from([1, 40, 1000, 10**6]),
    farm=st.fixed_dictionaries(
        {
            "mean_job_length": st.sampled_from(["1s", "10m", "30d"]),
            "boot_time": st.sampled_from(["0s", "5m", "6h"]),
            "start_cost": st.sampled_from([0, 0.005, 100]),
            "slots_per_server": st.sampled_from([1, 64]),
        }
    ),
    epoch=st.sampled_from(["1s", "1m", "2h", "24h"]),
    penalty=st.sampled_from([0, 0.2, 50]),
    peakedness=st.sampled_from([0.2, 1, 30]),
    price=st.sampled_from([-1, 0.1, 100]),
    least=st.tuples(st.floats(0, 0.4), st.floats(0, 0.4)),
    most=st.tuples(st.floats(0.4, 1), st.floats(0.4, 1)),
    shed=st.booleans(),
    epochs=st.lists(_EPOCH, min_size=1, max_size=6),
)
def test_any_legal_input_gives_finite_figures_within_bounds(
    servers, farm, epoch, penalty, peakedness, price, least, most, shed, epochs
):
    premium, basic = (
        {"min_servers": int(servers * a), "max_servers": math.ceil(servers * b)}
        for a, b in zip(least, most, strict=True)
    )
    feed = lookahead(
        {"epoch": epoch, "allow_shedding": shed},
        farm={"servers": servers, **farm},
        premium={"penalty_per_rejection": penalty, "peakedness": peakedness, **premium},
        basic=basic,
        energy={"price_per_kwh": price},
    )
    for each in epochs:
        feed.now += timedelta(seconds=each["jump"])
        in_force = each["sizes"] or (None, None)
        decision = feed.step(
            *each["arrivals"],
            premium_busy=each["busy"][0],
            basic_busy=each["busy"][1],
            premium_rejected=each["rejected"],
            basic_rejected=0,
            premium_servers=in_force[0],
            basic_servers=in_force[1],
        )
        for pool, size in zip((premium, basic), sizes(decision), strict=True):
            assert type(size) is int
            assert pool["min_servers"] <= size <= pool["max_servers"]
        assert sum(sizes(decision)) <= servers
        assert math.isfinite(decision.expected.net_revenue_per_hour)
        assert 0 <= decision.expected.premium_loss <= 1
        assert 0 <= decision.expected.basic_loss <= 1
    assert Controller(feed.settings).restore(feed.controller.snapshot()) is None
