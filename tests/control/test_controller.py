import json
import math
from datetime import datetime, timedelta

import numpy as np
import pytest

from poolwright import Controller, InputError, Observation, Prices, Settings
from poolwright.control.measurement import Measurement
from poolwright.policies.table import POLICIES
from tests.support.feeding import MONDAY, Feed, sizes


def test_first_decision_is_the_plan_for_the_observed_load():
    decision = Feed().step()
    assert sizes(decision) == (0, 598)
    assert decision.expected.net_revenue_per_hour == pytest.approx(22.5341072878)
    assert decision.premium_forecast_error == 0.11
    assert decision.reason == "0 premium + 598 basic servers, for a forecast of 300 + 250 erlangs"


@pytest.mark.parametrize(
    ("before", "change"),
    [
        ((0, 500), "up 98 to"),
        ((0, 600), "down 2 to"),
        ((0, 598), "keeping"),
        ((20, 578), "moving 20 to make"),
    ],
)
def test_a_reason_opens_with_what_changed(before, change):
    feed = Feed(premium={"max_servers": 0})
    decision = feed.step(premium_servers=before[0], basic_servers=before[1])
    assert decision.reason.startswith(f"{change} 0 premium + 598 basic servers, for a forecast")


@pytest.mark.parametrize("policy", POLICIES)
def test_a_reason_is_short_and_its_figures_have_labels(policy):
    feed = Feed(control={"policy": policy}, farm={"start_cost": 0.05})
    for arrivals in (240, 300, 120):
        decision = feed.step(arrivals, arrivals, premium_busy=0, basic_busy=500)
        assert len(decision.reason.partition(";")[0].split()) <= 24
        assert decision.details


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize("bad", [None, math.nan, math.inf, -1, "12"])
def test_bad_arrivals_hold_the_sizes_and_teach_nothing(policy, bad):
    feed = Feed(control={"policy": policy})
    before, learnt = feed.step(), feed.controller.snapshot()["policy"]
    for arrivals in ((bad, 0), (0, bad), (bad, bad)):
        decision = feed.step(*arrivals)
        assert decision.held
        assert sizes(decision) == sizes(before)
    assert feed.controller.snapshot()["policy"] == learnt


def test_a_hold_keeps_the_sizes_in_force_even_above_the_maximum():
    feed = Feed(basic={"max_servers": 50}, premium={"min_servers": 9})
    assert sizes(feed.step(None, None, premium_servers=3, basic_servers=70)) == (9, 70)


def test_with_no_data_and_no_sizes_it_never_starts_from_zero():
    assert sizes(Feed().step(None, None)) == (0, 1000)


def test_counts_are_scaled_to_the_time_that_they_cover():
    assert sizes(Feed().step(180, 150, covered_seconds=5400)) == (0, 598)


@pytest.mark.parametrize("policy", ["optimal", "lookahead"])
@pytest.mark.parametrize(
    "flaw", [{"covered_seconds": 3000}, {"covered_seconds": 0}, {"basic_busy": math.nan}]
)
def test_partial_data_never_shrinks(policy, flaw):
    feed = Feed(control={"policy": policy})
    before = feed.step()
    assert sizes(feed.step(1, 1, **flaw)) == sizes(before)


def test_a_configured_busy_count_that_is_missing_stops_a_shrink():
    feed = Feed(source={"premium_busy": "a", "basic_busy": "b"})
    feed.step(premium_busy=0, basic_busy=500)
    decision = feed.step(24, 20, premium_busy=0)
    assert (sizes(decision), decision.limits) == ((0, 598), ("grow_only",))
    assert feed.step(24, 20, premium_busy=0, basic_busy=50).basic_servers < 100


@pytest.mark.parametrize("policy", ["optimal", "lookahead"])
def test_interim_grows_at_once_never_shrinks_and_learns_nothing(policy):
    feed = Feed(control={"policy": policy})
    before, learnt = feed.step(), feed.controller.snapshot()["policy"]

    def interim(arrivals):
        end = feed.now + timedelta(minutes=12)
        part = Observation(
            start=feed.now, end=end, premium_arrivals=arrivals, basic_arrivals=arrivals
        )
        return feed.controller.interim(part)

    assert sizes(interim(0)) == sizes(before)
    assert sum(sizes(interim(40))) > sum(sizes(before)) + 100
    assert feed.controller.snapshot()["policy"] == learnt


def test_history_is_learnt_once_however_often_it_is_shown():
    stepped, backfilled = Feed(), Feed()
    history = [stepped.observation(200 + 10 * n, 200) for n in range(8)]
    expected = [stepped.controller.step(observation) for observation in history][-1]
    for observation in history * 2:
        backfilled.controller.learn(observation)
    decision = backfilled.controller.step(history[-1])
    assert (decision.sizes, decision.expected) == (expected.sizes, expected.expected)


@pytest.mark.parametrize("policy", ["optimal", "percentile", "lookahead"])
def test_a_restored_controller_makes_the_very_same_decisions(policy):
    sections = {"control": {"policy": policy, "scale_down_delay": "5h"}}
    feed, counts = Feed(**sections), np.random.default_rng(3).poisson(200, (60, 3))
    other = None
    for step, (premium, basic, busy) in enumerate(counts.tolist()):
        observation = feed.observation(premium, basic, premium_busy=0, basic_busy=2 * busy)
        decision = feed.controller.step(observation)
        assert other is None or other.step(observation) == decision
        if step % 20 == 5:
            other = Controller(Settings(**sections))
            assert other.restore(json.loads(json.dumps(feed.controller.snapshot()))) is None


def test_a_changed_epoch_relearns_and_says_so():
    feed, hourly = Feed(), Feed(control={"epoch": "1h"})
    feed.step(2400, 2000)
    assert "relearning" in hourly.controller.restore(feed.controller.snapshot())
    expected = hourly.step(120, 100).expected
    assert (expected.premium_load, expected.basic_load) == pytest.approx((300, 250))


@pytest.mark.parametrize("value", [None, "x", [], [1e300], -1, {"a": 1}, math.nan])
def test_a_damaged_snapshot_is_refused_and_changes_nothing(value):
    feed = Feed()
    feed.step()
    before = feed.controller.snapshot()
    for field in ("level", "count"):
        saved = json.loads(json.dumps(before))
        saved["controller"]["sizes"] = [1, 1]
        saved["policy"]["smoothing"][field] = value
        with pytest.raises(InputError, match=rf"policy\.smoothing\.{field}"):
            feed.controller.restore(saved)
    assert feed.controller.snapshot() == before


def test_it_moves_when_the_other_basin_is_clearly_better():
    feed = Feed(premium={"penalty_per_rejection": 5})
    assert sizes(feed.step(premium_servers=0, basic_servers=598)) == (316, 303)


def test_a_start_cost_makes_it_grow_less_and_does_not_stop_a_shrink():
    feed = Feed(farm={"start_cost": 0.05})
    assert 500 < feed.step(premium_servers=0, basic_servers=500).basic_servers < 580
    assert sizes(feed.step(premium_servers=0, basic_servers=700)) == (0, 598)


def test_the_price_is_the_mean_over_the_coming_epoch():
    now = MONDAY.timestamp() + 7200
    prices = Prices([now - 7200, now, now + 5400], [now, now + 5400, now + 9000], [9, 0.2, 0.6])
    assert sizes(Feed().step(prices=prices)) == (0, 575)  # the reference optimum at 0.3
    tariff = {"tariff": {"03:00": 0.2, "04:30": 0.6, "05:00": 9}}
    assert sizes(Feed(energy=tariff, control={"timezone": "Europe/Paris"}).step()) == (0, 575)


def test_where_prices_run_out_it_says_so():
    decision = Feed().step(prices=Prices([0], [1], [9]))
    assert sizes(decision) == (0, 598)
    assert "fixed price of 0.1" in decision.reason


@pytest.mark.parametrize("end", [MONDAY, datetime.fromisoformat("2026-02-01")])
def test_an_observation_needs_aware_times_in_order(end):
    with pytest.raises(InputError, match=r"Observation\.end"):
        Observation(start=MONDAY, end=end, premium_arrivals=1, basic_arrivals=1)


def test_polls_add_up_where_only_some_count_the_rejections_of_one_class():
    both = {"premium": 10, "basic": 10}
    counted = Measurement(covered_seconds=15, arrivals=both, rejected={"premium": 2})
    total = Measurement().plus(counted).plus(Measurement(covered_seconds=30, arrivals=both))
    assert (total.arrivals, total.rejected) == ({"premium": 20, "basic": 20}, {"premium": 6})
