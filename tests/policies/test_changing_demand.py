"""No policy empties a farm that has work, or floods one. docs/policies.md states the multiples."""

import numpy as np
import pytest

from tests.policies.farm import DAY, HOUR, SIZING_POLICIES, cycle, hours, office, random_demand, run
from tests.support.feeding import Feed

ARRIVALS, BOTH = ("premium", "basic"), ["optimal", "lookahead"]
RENTED = {"farm": {"server_cost_per_hour": 0.02}, "energy": {"price_per_kwh": 0}}


@pytest.mark.parametrize("policy", SIZING_POLICIES)
def test_falling_demand_is_not_carried_on_to_nothing(policy):
    feed = Feed(control={"policy": policy})
    for count in (*[240] * 10, 190, 90, 90):
        decision, load = feed.step(count, count), 2.5 * count
        assert decision.expected.premium_load + decision.expected.basic_load >= 0.75 * load
        assert sum(decision.sizes) >= 0.75 * load


@pytest.mark.parametrize("policy", BOTH)
def test_a_daily_cycle_that_halves_one_evening(policy):
    hour = hours(2 * HOUR, 10)
    played = run(policy, 2 * HOUR, cycle(hour) / np.where(hour >= 8 * 24 + 12, 2, 1))
    assert (played.forecast > 0.6 * played.seen).all()


@pytest.mark.parametrize("policy", BOTH)
@pytest.mark.parametrize(
    ("counts", "factor"),
    [(ARRIVALS, 10), (ARRIVALS, 1000), (ARRIVALS, 0), (("basic",), 10), (("basic_busy",), 100)],
)
def test_a_wild_window_leaves_no_trace_a_day_or_a_week_later(policy, counts, factor):
    loads, wild = cycle(hours(3 * HOUR, 16)), 8 * 8 + 2
    usual = run(policy, 3 * HOUR, loads, counted=True).sizes
    after = run(policy, 3 * HOUR, loads, counted=True, wild=(wild, counts, factor)).sizes
    assert after[wild + 8 :] == pytest.approx(usual[wild + 8 :], rel=0.1)


@pytest.mark.parametrize("policy", BOTH)
@pytest.mark.parametrize(("epoch", "length"), [(2 * HOUR, 9000), (60, 60)])
@pytest.mark.parametrize("factor", [3, 10, 1000])
def test_a_lasting_step_is_followed_at_once(policy, epoch, length, factor):
    played = run(policy, epoch, np.repeat([200, 200 * factor], [60, 6]), length=length)
    assert played.forecast[60] > 0.7 * 200 * factor
    assert played.sizes[61:] / (200 * factor) == pytest.approx(1.4, abs=0.7)


@pytest.mark.parametrize("length", [600, 9000])
def test_a_morning_that_comes_an_hour_early_floods_nothing(length):
    hour = hours(1800, 9.6)
    played = run("lookahead", 1800, office(hour + (hour > 9 * 24)), length=length)
    assert played.sizes[-24:].max() < 2.25 * 200


@pytest.mark.parametrize("policy", BOTH)
@pytest.mark.parametrize("load", [2, 300])
def test_an_idle_farm_is_empty_in_a_day_and_a_half_and_raises_no_alert(policy, load):
    hour = hours(2 * HOUR, 21)
    played = run(policy, 2 * HOUR, office(hour, load) * (hour < 9 * 24), **RENTED)
    for decision in played.decisions[10 * 12 + 6 :]:
        assert decision.sizes == (0, 0)
        assert "shedding_refused" not in decision.limits


@pytest.mark.parametrize("length", [600, 9000])
@pytest.mark.parametrize("load", [2, 300])
def test_after_three_days_of_work_the_last_server_goes_within_two_idle_days(load, length):
    hour = hours(1800, 6)
    played = run("lookahead", 1800, office(hour, load) * (hour < 72), length=length, **RENTED)
    assert not played.sizes[hour >= 72 + 48].any()


def test_lookahead_is_ready_for_monday_after_a_weekend_with_no_job():
    hour = hours(2 * HOUR, 21.5)
    played = run("lookahead", 2 * HOUR, (office(hour) > 20) * (hour // 24 % 7 < 5) * 200.0)
    sunday_night, monday_at_eight = 21 * 12 - 1, 21 * 12 + 3
    assert played.sizes[sunday_night] == 0
    assert played.sizes[monday_at_eight] > 80


@pytest.mark.parametrize("policy", BOTH)
@pytest.mark.parametrize("length", [1, 9000])
def test_a_job_every_few_epochs_keeps_a_server_unless_shedding_is_allowed(policy, length):
    def sizes(**control):
        control |= {"policy": policy, "epoch": "1m"}
        farm = {"mean_job_length": f"{length}s", "server_cost_per_hour": 1000}
        feed = Feed(control=control, farm=farm)
        return [sum(feed.step(0, int(minute % 25 == 0)).sizes) for minute in range(80)]

    assert min(sizes()) >= 1
    assert sizes(allow_shedding=True)[-1] == 0


@pytest.mark.parametrize("policy", SIZING_POLICIES)
@pytest.mark.parametrize("configured", ["75m", "5h"])
def test_the_job_length_that_the_counts_show_is_used_and_said(policy, configured):
    loads = np.full(12, 550)
    right = run(policy, 2 * HOUR, loads, counted=True)
    wrong = run(policy, 2 * HOUR, loads, counted=True, farm={"mean_job_length": configured})
    assert wrong.sizes[-1] == pytest.approx(right.sizes[-1], rel=0.05)
    assert wrong.decisions[-1].expected.mean_job_hours == pytest.approx(2.5, rel=0.05)
    assert "of mean_job_length" in wrong.decisions[-1].reason
    assert not any("mean_job_length" in each.reason for each in right.decisions)


@pytest.mark.parametrize("healthy", [0, 10])
@pytest.mark.parametrize("load", [5, 550])
def test_a_busy_gauge_stuck_at_zero_does_not_shorten_the_jobs(healthy, load):
    feed = Feed()
    for epoch in range(60):
        counts = {"premium_busy": 0, "basic_busy": load * (epoch < healthy)}
        decision = feed.step(0, 0.8 * load, premium_rejected=0, basic_rejected=0, **counts)
        assert decision.expected.mean_job_hours == 2.5


def random_farm(seed):
    random = np.random.default_rng(seed)
    length = int(random.choice([60, 600, 9000]))
    return random, {
        "seed": seed,
        "length": length,
        "counted": bool(random.integers(2)),
        "premium": {"penalty_per_rejection": float(random.choice([0.2, 2])) * length / 9000},
        "farm": {"boot_time": str(random.choice(["0s", "5m"]))},
    }


# The steady policies share one forecaster, so each takes fewer cases than `lookahead`.
CASES = [
    (policy, 100 * index + seed)
    for index, policy in enumerate(SIZING_POLICIES)
    for seed in range(12 if policy == "lookahead" else 3)
]


@pytest.mark.parametrize(("policy", "seed"), CASES)
def test_sizes_follow_any_demand_within_the_stated_multiples(policy, seed):
    random, farm = random_farm(seed)
    epoch = int(random.choice([60, 600, 1800, 2 * HOUR, 6 * HOUR]))
    loads = random_demand(random, epoch, 80)
    seen, forecast, sizes, _ = run(policy, epoch, loads, **farm)

    highest = np.maximum.accumulate(np.maximum(seen, loads[0]))
    assert (sizes <= 3 * highest + 6 * np.sqrt(highest) + 10).all()
    assert (sizes[seen > 0] >= 1).all()
    counts = seen * epoch / farm["length"]
    lately = np.array([seen[max(end - 16, 0) : end + 1].min() for end in range(len(seen))])
    least = 0.05 * lately if policy == "lookahead" else 0.5 * seen
    assert (forecast >= least)[counts >= 100].all()


@pytest.mark.parametrize(("policy", "seed"), CASES)
def test_sizes_return_to_normal_after_any_one_wild_window(policy, seed):
    random, farm = random_farm(seed)
    epoch = int(random.choice([1, 2, 3])) * HOUR
    loads = cycle(hours(epoch, 4), 10 ** random.uniform(2, 3.5))
    counts = [ARRIVALS, ("premium",), ("basic_busy",)][random.integers(2 + farm["counted"])]
    window = int(random.choice([0, 1, random.integers(2 * DAY // epoch)]))
    wild = window, counts, float(random.choice([0, 10, 1000, 10**6]))
    usual, after = (run(policy, epoch, loads, wild=each, **farm).sizes for each in (None, wild))
    later = slice(window + DAY // epoch, None)
    assert np.abs(after / usual - 1)[later].mean() < 0.1
    assert after[later] == pytest.approx(usual[later], rel=0.35)
