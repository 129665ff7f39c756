"""The policy in the job-level simulator, where its sizes shape what it sees."""

from dataclasses import replace
from unittest.mock import patch

import numpy as np
import pytest

from poolwright import plan_pool
from poolwright.control.engine import Engine
from poolwright.settings.load import changed
from tests.support.replays import DAY, HOUR, POOL_KINDS, accounts_of, pool_log, pool_scenario


def steady(kind, changes=None, *, loads=(30,), length=600, days=1):
    """Poisson arrivals; the loads share the time equally, and the first quarter is not scored."""
    random, span = np.random.default_rng(3), days * DAY / len(loads)
    parts = [n + random.random(round(load * span / length)) for n, load in enumerate(loads)]
    times = 20_000 * DAY + span * np.sort(np.concatenate(parts))
    log = pool_log(times, random.exponential(length, len(times)), 20_000 * DAY, times[-1] + 1)
    return pool_scenario(kind, log, changes, warmup=days * DAY / 4)


def with_decisions(scenario):
    decisions, decide = [], Engine.decide

    def recorded(*arguments):
        decisions.append(decide(*arguments))
        return decisions[-1]

    with patch.object(Engine, "decide", recorded):
        return accounts_of(scenario), decisions


@pytest.mark.parametrize("kind", POOL_KINDS)
def test_it_does_as_well_as_the_best_fixed_size_and_expects_what_happens(kind):
    scenario = steady(kind)
    best = plan_pool(changed(scenario.settings, {"farm.mean_job_length": "10m"}), 30)
    accounts, decisions = with_decisions(scenario)
    assert accounts.waste < 1.1 * 18 * (0.4 * best.idle_servers + best.penalty_per_hour)

    def expected(name):
        return np.mean([getattr(each.expected, name) for each in decisions[360:]])

    assert 18 * expected("idle_servers") == pytest.approx(accounts.idle_hours, rel=0.2)
    for name in ("late_share", "mean_wait_seconds"):
        assert getattr(accounts, name) / 2 <= expected(name) <= 2 * getattr(accounts, name)


@pytest.mark.parametrize(("kind", "share"), [("warm", 0.99), ("queue", 0.8), ("refuse", 0.9)])
def test_a_goal_is_met_and_not_far_exceeded(kind, share):
    accounts = accounts_of(steady(kind, {"pool.goal.share": share}, days=2))
    assert 0.6 * (1 - share) < accounts.late_share < 1.2 * (1 - share)


@pytest.mark.parametrize("kind", ["refuse", "queue", "warm"])
def test_a_goal_out_of_reach_is_said_and_does_not_wind_up(kind):
    changes = {"pool.goal.share": 0.99, "farm.servers": 40}
    _, decisions = with_decisions(steady(kind, changes, loads=(42, 5)))
    assert "cannot be met with farm.servers (40)" in decisions[700].reason
    assert np.mean([each.servers for each in decisions[-240:]]) < 14


@pytest.mark.parametrize("kind", ["refuse", "queue", "warm"])
def test_gauges_alone_do_nearly_as_well(kind):
    scenario = steady(kind, loads=(30, 30, 60, 20))
    blind = accounts_of(replace(scenario, reports_arrivals=False))
    assert blind.waste < 1.35 * accounts_of(scenario).waste


def test_seldom_writes_cost_little_on_steady_demand():
    seldom = accounts_of(steady("warm", {"control.min_write_interval": "30m"}))
    assert seldom.writes <= 0.75 * DAY / (HOUR / 2) / 2
    assert seldom.waste < 1.1 * accounts_of(steady("warm")).waste
