"""What `lookahead` decides for one pool, and what it says."""

import json
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest
from scipy.stats import poisson

from poolwright import Controller
from tests.one_pool.pools import RoughPool

NO_GAUGES = "busy", "waiting", "refused"


@pytest.mark.parametrize(("price", "boot"), [(8, 180), (100, 180), (1, 180), (8, 20), (8, 0)])
def test_on_poisson_arrivals_the_spares_are_the_newsvendor_quantile(price, boot):
    changes = {"pool.wait_cost_per_hour": price, "farm.boot_time": f"{boot}s"}
    spares = RoughPool("warm", changes).run(100, 5)[-120:]
    best = poisson.ppf(price / (price + 0.4), boot / 6) if boot else 0
    assert spares.mean() == pytest.approx(best, rel=0.06, abs=1)


def test_frequent_batches_get_a_whole_batch_of_spares_and_rare_ones_none():
    def usual_spares(minutes_apart):
        pool = RoughPool("warm")
        batches = pool.random.random(1500) < 1 / minutes_apart
        return np.median([pool.step(18 * int(batch)) for batch in batches][-700:])

    assert 17 <= usual_spares(20) <= 20
    assert usual_spares(300) == 0


@pytest.mark.parametrize(("hidden", "error"), [((), 0.1), (("arrivals", "refused"), 0.35)])
@pytest.mark.parametrize("length", [120, 3600])
def test_the_job_length_is_learnt(length, hidden, error):
    pool = RoughPool("queue", length=length, hidden=hidden)
    pool.run(60, 8)
    assert 3600 * pool.decision.expected.mean_job_hours == pytest.approx(length, rel=error)


def test_without_gauges_the_setting_gives_the_length():
    pool = RoughPool("queue", {"farm.mean_job_length": "10m"}, hidden=NO_GAUGES)
    assert 105 < pool.run(100, 4)[-60:].mean() < 125
    assert "about" in pool.decision.reason.split("running")[0]


def test_slots_divide_the_servers():
    one, eight = (RoughPool("queue", {"farm.slots_per_server": n}).run(400, 3) for n in (1, 8))
    assert 8 * eight[-60:].mean() == pytest.approx(one[-60:].mean(), rel=0.02)


def test_a_start_cost_saves_starts():
    def starts(cost):
        sizes = RoughPool("queue", {"farm.start_cost": cost}).run(100, 5)
        return np.diff(sizes[60:]).clip(0).sum()

    assert starts(0.2) < starts(0) / 2


def test_dear_electricity_leaves_fewer_idle():
    def size(price):
        changes = {"farm.server_cost_per_hour": 0, "pool.wait_cost_per_hour": 0.2}
        return RoughPool("warm", changes | {"energy.price_per_kwh": price}).run(100, 2)[-30:].mean()

    assert size(1) < size(0.1) - 3 < size(0) - 6


@pytest.mark.parametrize("kind", ["refuse", "queue"])
def test_the_first_decision_is_sane_with_no_length_given(kind):
    pool = RoughPool(kind)
    assert 33 <= pool.step(14, busy=31, waiting=2 * (kind == "queue")) <= 65


def test_an_interim_reading_serves_the_waiting_jobs_and_teaches_nothing():
    pool = RoughPool("queue")
    pool.run(0, 1)
    before, early = pool.controller.snapshot()["policy"], pool.observe(0)
    early = replace(early, end=early.start + timedelta(seconds=15), arrivals=5, waiting=5)
    assert 5 <= pool.controller.interim(early).servers <= 30
    assert pool.controller.snapshot()["policy"] == before


@pytest.mark.parametrize("hidden", [(), NO_GAUGES])
def test_history_prepares_the_policy_with_or_without_gauges(hidden):
    pool = RoughPool("queue", hidden=hidden)
    for count in pool.random.poisson(10, 600):
        pool.controller.learn(pool.observe(count))
    pool.hidden = ()
    spare = [pool.step(10) - pool.busy for _ in range(20)]
    assert min(spare) >= 0 and 6 < np.mean(spare) < 22


def test_after_a_gap_the_size_is_as_before():
    pool = RoughPool("queue")
    usual = pool.run(100, 3)[-60:].mean()
    pool.now += timedelta(hours=5)
    assert pool.run(100, 0.5).mean() == pytest.approx(usual, rel=0.15)


def test_a_restored_controller_decides_alike_and_its_state_is_small():
    pool = RoughPool("queue", {"pool.goal.share": 0.9}, epoch=300)
    pool.run(30, 30)
    saved, restored = json.dumps(pool.controller.snapshot()), Controller(pool.settings)
    assert len(saved) < 250_000
    assert restored.restore(json.loads(saved)) is None
    for count in (3, 40, 15, 15):
        observation = pool.observe(count)
        assert restored.step(observation) == pool.controller.step(observation)


@pytest.mark.parametrize(
    ("kind", "changes", "detail", "words"),
    [
        ("queue", {}, "price", "by default a waiting job costs 20 times"),
        ("refuse", {}, "price", "by default a refusal costs one slot-hour"),
        ("warm", {"pool.wait_cost_per_hour": 3}, "chance_of_needing_more", "% within 3m30s"),
        ("warm", {"pool.goal.share": 0.99}, "goal", "99% within 30s"),
    ],
)
def test_the_reason_is_short_and_the_details_say_what_is_aimed_at(kind, changes, detail, words):
    pool = RoughPool(kind, changes)
    pool.run(30, 0.1)
    assert words in pool.decision.details[detail]
    assert ("default" in pool.decision.reason) == (not changes)
    assert len(pool.decision.reason.split()) <= 20


def test_always_on_runs_the_whole_farm():
    pool = RoughPool("queue", {"control.policy": "always-on", "farm.servers": 70})
    assert set(pool.run(30, 0.2)) == {70}
