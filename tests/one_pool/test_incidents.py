"""A queue on a bad day, with the shipped defaults. Jobs last 10 s at a load of 10, unless said."""

import os
import random
import re

import numpy as np
import pytest

from poolwright import plan_pool
from poolwright.durations import parse_duration
from poolwright.settings.load import changed
from tests.one_pool.pools import RoughPool
from tests.one_pool.workers import HALF_HOUR, POLL, Trouble, Workers

GAUGES_ALONE = ("arrivals",)
with_or_without_a_counter = pytest.mark.parametrize("hidden", [(), GAUGES_ALONE])


def after_a_calm_morning(changes=None, **more):
    workers = Workers(changes, **more)
    workers.run(10, 2)
    return workers


@with_or_without_a_counter
def test_messages_that_no_worker_takes_buy_no_workers(hidden):
    workers = after_a_calm_morning({"pool.goal.share": 0.95, "farm.servers": 1000}, hidden=hidden)
    sizes = workers.run(10, 2, Trouble(stuck=50))
    assert sizes.max() <= 80
    assert 10 < sizes[HALF_HOUR:].mean() < 18
    assert "stuck_backlog" in workers.limits


def test_with_no_gauge_a_lax_goal_builds_no_backlog():
    changes = {"pool.goal": {"share": 0.95, "within": "15m"}, "farm.mean_job_length": "10m"}
    workers = Workers(changes, length=600, hidden=("busy", "waiting"))
    workers.run(10, 6)
    assert workers.waiting_hours / 6 < 5


@with_or_without_a_counter
def test_the_backlog_of_a_crash_is_not_learnt_as_demand(hidden):
    workers = after_a_calm_morning(hidden=hidden)
    workers.run(10, 1, Trouble(crashed=True))
    sizes = workers.run(10, 1)
    assert sizes[:HALF_HOUR].max() > 100
    assert sizes[HALF_HOUR + 20 :].max() < 30
    assert workers.jobs < 30


def test_workers_behind_a_database_are_not_multiplied():
    def six_hours(workers):
        workers.run(10, 2)
        workers.server_hours = workers.waiting_hours = 0
        workers.run(24, 1, Trouble(at_once=20))
        found = workers.target or "bottleneck" in workers.limits
        workers.run(10, 5, Trouble(at_once=20))
        return found, workers.server_hours, workers.waiting_hours

    found, hours, waits = six_hours(Workers())
    _, keda_hours, keda_waits = six_hours(Workers(target=5))
    assert found
    assert hours < min(keda_hours, 300)
    assert waits < 1.1 * keda_waits


@with_or_without_a_counter
def test_more_busy_jobs_than_slots_is_said_and_not_learnt(hidden):
    workers = after_a_calm_morning(hidden=hidden)
    assert workers.run(10, 2, Trouble(scheduled=300))[-1] == 200
    assert "busy_over_slots" in workers.limits
    assert workers.run(10, 0.5)[8:].max() < 30


@pytest.mark.parametrize("seed", range(4))
def test_a_start_on_gauges_alone_does_not_swing(seed):
    changes = {"farm.servers": 1000}
    sizes = Workers(changes, length=1, workers=45, hidden=GAUGES_ALONE, seed=seed).run(30, 1)
    assert 30 <= sizes.min() <= sizes.max() <= 100


@pytest.mark.parametrize("length", [0.005, 1])
@pytest.mark.parametrize("changes", [{"farm.boot_time": "5m"}, {"pool.wait_cost_per_hour": 0.1}])
def test_on_gauges_alone_short_jobs_keep_more_slots_than_their_load(length, changes):
    sizes = Workers(changes, length=length, hidden=GAUGES_ALONE).run(10, 2)
    assert sizes.min() > 10
    assert sizes.mean() < 20


def test_on_gauges_alone_the_backlog_of_short_jobs_is_not_learnt_as_demand():
    workers = after_a_calm_morning({"pool.goal.share": 0.95}, length=0.005, hidden=GAUGES_ALONE)
    assert workers.run(30, 0.1).max() == 200
    assert workers.run(10, 1)[HALF_HOUR:].max() < 30


def test_stuck_messages_are_found_among_long_jobs_with_no_busy_gauge():
    workers = Workers({"farm.mean_job_length": "2d"}, length=172800, hidden=("busy",))
    workers.jobs = 10
    workers.run(10, 1.5)
    workers.run(10, 0.5, Trouble(stuck=50))
    assert "stuck_backlog" in workers.limits
    assert workers.run(10, 0.5).max() < 20


def test_a_start_with_very_short_jobs_stays_near_what_runs():
    sizes = Workers({"farm.servers": 1000}, length=0.2).run(10, 0.2)
    assert 10 <= sizes.min() <= sizes.max() <= 35


def test_one_surprise_does_not_fill_the_farm_with_spares():
    changes = {"pool.cost_per_refusal": 4, "farm.servers": 500, "farm.boot_time": "1m"}
    pool = RoughPool("warm-refuse", changes, length=60)
    spares = [pool.step(count) for count in [23, 23, 54] + [42] * 40]
    assert 54 < min(spares[2:]) <= max(spares) < 100


@with_or_without_a_counter
def test_a_true_flood_is_followed_at_once(hidden):
    workers = after_a_calm_morning(hidden=hidden)
    sizes = workers.run(100, 1)
    assert sizes[4] >= 100
    assert workers.waiting_hours < 40
    assert not any("bottleneck" in decision.limits for decision in workers.decisions)


@pytest.mark.parametrize("change", ["the farm is full", "jobs get five times as long"])
def test_a_real_shortage_is_not_taken_for_a_bottleneck(change):
    workers = after_a_calm_morning({"farm.servers": 20 if "full" in change else 200})
    workers.length = 10 if "full" in change else 50
    sizes = workers.run(50, 1)
    assert sizes[40:].min() >= min(workers.settings.farm.servers, 50)
    assert not any("bottleneck" in decision.limits for decision in workers.decisions)


def workers_for_a_heap(changes, jobs=500, length=60):
    """The most workers that a heap gets, and the minutes until none of it waits."""
    workers = Workers(changes | {"farm.servers": 2000}, length=length, workers=2)
    workers.run(1, 2)
    sizes = [*workers.run(jobs * length / 15, 15 / 3600)]
    while workers.jobs > sizes[-1]:
        sizes += [*workers.run(1, 15 / 3600)]
    return max(sizes), len(sizes) / 4


@pytest.mark.parametrize("price", [0.004, 0.1, 8])
def test_a_heap_gets_the_workers_that_its_waits_are_worth(price):
    """The least of boots and waits, by a search over a fluid queue that drains at a steady rate."""

    def cost(workers):
        return workers * 0.4 * 90 + price * (500 - workers) ** 2 * 60 / (2 * workers)

    most, _ = workers_for_a_heap({"pool.wait_cost_per_hour": price})
    assert cost(most) < 1.1 * min(map(cost, range(1, 501)))


@pytest.mark.parametrize(("minutes", "at_most"), [(5, 200), (15, 60), (60, 20)])
def test_a_heap_is_drained_by_the_goal_and_a_lax_goal_buys_fewer_workers(minutes, at_most):
    most, took = workers_for_a_heap({"pool.goal": {"share": 0.95, "within": f"{minutes}m"}})
    assert took <= 1.05 * minutes
    assert most <= at_most


@pytest.mark.parametrize("aim", [{"wait_cost_per_hour": 0.004}, {"goal": {"within": "15m"}}])
def test_the_reason_says_when_the_last_job_of_a_heap_will_start(aim):
    workers = Workers({f"pool.{key}": value for key, value in aim.items()}, length=60, workers=2)
    workers.run(1, 2)
    workers.run(500 * 60 / POLL, POLL / 3600)
    workers.run(0, 2 / 60)
    said = parse_duration(re.search(r"to start within (\w+)", workers.last.decision.reason)[1])
    began = workers.last.decision.time.timestamp()
    while workers.jobs > workers.asked[0]:
        workers.run(0, POLL / 3600)
    assert workers.now - began == pytest.approx(said.total_seconds(), rel=0.25)


@pytest.mark.parametrize(
    ("aim", "hidden", "is_cheap"),
    [
        ({}, (), False),
        ({"pool.goal.within": "15m"}, (), True),
        ({"pool.wait_cost_per_hour": 0.004}, (), True),
        ({"pool.wait_cost_per_hour": 0.004}, ("waiting",), False),
    ],
)
def test_the_last_worker_goes_soon_where_a_job_can_wait_for_a_boot(aim, hidden, is_cheap):
    workers = Workers(aim, workers=1, hidden=hidden)
    workers.run(0.005, 6)
    workers.run(1, 1 / 60)
    kept = np.count_nonzero(workers.run(0, 0.5)) * POLL / 60
    assert kept <= 4 if is_cheap else kept >= 9


AIMS = [
    {},
    {"pool.wait_cost_per_hour": 0.1},
    {"pool.goal": {"share": 0.95, "within": "30s"}},
    {"pool.goal": {"share": 0.95, "within": "15m"}},
]


@pytest.mark.parametrize("aim", AIMS)
def test_on_a_steady_load_the_size_is_near_that_of_the_plan(aim):
    workers = Workers(aim, length=60, workers=40)
    planned = plan_pool(changed(workers.settings, {"farm.mean_job_length": "1m"}), 30)
    assert workers.run(30, 4)[240:].mean() == pytest.approx(planned.servers, rel=0.12)


LENGTHS = [0.005, 1, 30, 600, 7200, 172800]
HIDDEN = [(), GAUGES_ALONE, ("waiting",), ("busy",), ("busy", "waiting")]
TROUBLES = [Trouble(stuck=50), Trouble(crashed=True), Trouble(at_once=8), Trouble(scheduled=300)]


@pytest.mark.parametrize("seed", range(int(os.environ.get("POOLWRIGHT_INCIDENTS", "24"))))
def test_an_incident_costs_little_more_than_the_stock_rule_and_passes(seed):
    choose = random.Random(seed).choice
    length, hidden, trouble = choose(LENGTHS), choose(HIDDEN), choose(TROUBLES)
    aim, boot = choose(AIMS), choose(["15s", "1m", "5m"])
    changes = aim | {"farm.boot_time": boot}
    if "busy" in hidden:
        changes["farm.mean_job_length"] = f"{round(1000 * length)}ms"

    def day(**more):
        workers = Workers(changes, length=length, **more)
        workers.jobs = 10
        before = workers.run(10, 1.5)[-HALF_HOUR:]
        workers.run(10, 0.5, trouble)
        after = workers.run(10, 2.5)[-HALF_HOUR:]
        return workers, before, after

    ours, before, after = day(hidden=hidden)
    stock, _, _ = day(target=0.7)
    assert ours.server_hours < 2 * stock.server_hours
    assert np.mean(after) < 2 * max(np.mean(before), ours.jobs) + 5
    if hidden != ("busy", "waiting"):  # with no gauge, the backlog of an incident cannot be seen
        assert ours.jobs < 30 + 10 * 900 / length  # what a quarter of an hour brings
