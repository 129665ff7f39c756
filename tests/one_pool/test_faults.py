"""Never empty a pool that has work, and never flood one on a bad count."""

import contextlib
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poolwright import Controller, InputError
from poolwright.policies.one_pool.goal import GoalTracker
from tests.one_pool.pools import RoughPool
from tests.support.replays import POOL_KINDS

SIGNALS = [(), ("busy", "waiting", "refused"), ("arrivals", "refused")]  # those that are hidden
any_pool = {"kind": st.sampled_from(list(POOL_KINDS)), "hidden": st.sampled_from(SIGNALS)}


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    **any_pool,
    epoch=st.sampled_from([15, 60, 420, 7200]),
    boot=st.sampled_from(["0s", "20s", "3m", "1h"]),
    slots=st.sampled_from([1, 8]),
    counts=st.lists(st.integers(0, 3) | st.integers(0, 3000), min_size=10, max_size=40),
)
def test_sizes_stay_within_reach_of_the_load(kind, hidden, epoch, boot, slots, counts):
    changes = {"farm.boot_time": boot, "farm.slots_per_server": slots, "farm.servers": 10**7}
    pool = RoughPool(kind, changes | {"farm.mean_job_length": "10m"}, epoch=epoch, hidden=hidden)
    ahead = max(pool.settings.farm.boot_time.total_seconds(), 600) / epoch + 1
    for number, count in enumerate(counts, 1):
        servers = pool.step(count)
        assert servers * slots <= 10 * ahead * (max(counts[:number]) + 2) + slots
        if kind != "warm" and (pool.busy if "arrivals" in hidden else count):
            assert servers > 0
        assert np.isfinite(list(vars(pool.decision.expected).values())).all()
    Controller(pool.settings).restore(json.loads(json.dumps(pool.controller.snapshot())))


@settings(max_examples=8, derandomize=True, deadline=None)
@given(
    **any_pool,
    load=st.sampled_from([3, 200]),
    wrong=st.sampled_from(["arrivals", "busy", "waiting"]),
    value=st.sampled_from([0, 10**4, 10**9]),
)
def test_a_day_after_one_wild_window_sizes_are_near_normal(kind, hidden, load, wrong, value):
    later = []
    for fault in ({}, {wrong: value}):
        pool = RoughPool(kind, epoch=300, hidden=hidden)
        pool.run(load, 8)
        pool.step(load // 2, **fault)
        later.append(pool.run(load, 27)[-36:].mean())
    assert later[1] == pytest.approx(later[0], rel=0.1, abs=1)


@pytest.mark.parametrize("hidden", SIGNALS)
@pytest.mark.parametrize("kind", POOL_KINDS)
def test_with_no_jobs_the_pool_is_empty_within_two_days(kind, hidden):
    pool = RoughPool(kind, epoch=1800, hidden=hidden)
    pool.run(50, 48)
    assert not pool.run(0, 60)[-24:].any()


@pytest.mark.parametrize("batches", [False, True])
@pytest.mark.parametrize(("kind", "needed"), [("queue", 100), ("warm", 90)])
def test_a_real_step_is_followed_at_once(kind, needed, batches):
    """30 jobs a minute: 90 come in a boot, and over 100 more than now run a boot later."""
    pool = RoughPool(kind, length=3600)
    for _ in range(400):
        pool.step(18 * (pool.random.random() < 0.03) if batches else pool.random.poisson(1))
    spare = [pool.step(30) - pool.busy * (kind == "queue") for _ in range(12)]
    assert min(spare[1:]) >= 0.75 * needed


@pytest.mark.parametrize("hidden", SIGNALS)
@pytest.mark.parametrize("kind", POOL_KINDS)
def test_falling_demand_does_not_empty_the_pool(kind, hidden):
    pool = RoughPool(kind, epoch=300, hidden=hidden)
    pool.run(600, 3)
    for load in (500, 400, 300, 200, 100, 50, 50, 50):
        assert pool.run(load, 1 / 12)[0] >= 0.5 * load * (0.3 if "warm" in kind else 1)


def test_with_only_a_busy_gauge_one_server_stays_to_see_the_next_job():
    pool = RoughPool("queue", epoch=900, hidden=("arrivals", "refused", "waiting"))
    assert pool.run(0, 48)[-1] == 1


def test_a_wild_count_does_not_stop_a_goal_from_steering():
    tracker = GoalTracker()
    for jobs in [10] * 1440 + [10**9]:
        tracker.update(0.95, 60, jobs, late=0.45, full=False, at_floor=False)
    assert 0.75 < tracker.urgency(0.95) < 1
    for _ in range(1440):
        tracker.update(0.95, 60, 10, late=1, full=False, at_floor=False)
    assert tracker.urgency(0.95) > 3


def test_a_queue_is_counted_once_where_there_is_no_busy_gauge():
    pool = RoughPool("queue", {"farm.mean_job_length": "10m"}, hidden=("busy", "refused"))
    pool.run(100, 2)
    assert max(pool.step(10, waiting=40, servers=100) for _ in range(20)) < 220


def test_no_wrong_number_in_the_saved_state_stops_decisions():
    """Each part in turn, of a pool that has found a recurring batch and has a backlog."""
    pool = RoughPool("queue", {"pool.goal.share": 0.95, "farm.servers": 1000})
    for minute in range(125):
        pool.step(3 + 60 * (minute % 10 == 0), waiting=20 * (minute > 120))
    assert pool.decision.recurring
    saved = json.dumps(pool.controller.snapshot())
    later = [pool.observe(count, waiting=count) for count in (3, 63, 3)]
    memory = json.loads(saved)["policy"]
    parts = "recurring", "jobs", "length", "congestion", "bottleneck", "goal"
    for part, name in [(each, name) for each in parts for name in memory[each]]:
        for wrong in (-1e30, -1, 0, 1e-300, 1e30):
            state, controller = json.loads(saved), Controller(pool.settings)
            state["policy"][part][name] = np.full_like(memory[part][name], wrong, float).tolist()
            with contextlib.suppress(InputError):
                controller.restore(state)
            assert all(0 <= controller.step(each).servers <= 1000 for each in later), (name, wrong)
