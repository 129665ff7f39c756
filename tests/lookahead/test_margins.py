import json

import numpy as np
import pytest

from poolwright import Controller
from poolwright.model.types import Loads
from poolwright.policies.two_pools.margins import BacktestTerms, EpochJobs, MarginBacktest
from tests.support.feeding import Feed, sizes

# Five minutes to boot, jobs that never end by themselves, and starts that are free.
TERMS = BacktestTerms(
    boot=300, epoch=60, job_length=1e12, slots=1, servers=1000, prices=np.array([1.0, 5, 5, 0])
)


def backtested(levels, model, terms=TERMS):
    """Each minute, the jobs running go to the next of `levels`."""
    backtest, before = MarginBacktest(), levels[0]
    for minute, busy in enumerate(levels, start=1000):
        arrived = Loads(max(busy - before, 0), 0)
        window = EpochJobs(60 * minute, 60 * minute + 60, busy, arrived, refused=0)
        backtest.learn(window, np.array(model, dtype=float), terms)
        before = busy
    return backtest


@pytest.mark.parametrize(("minutes", "refused"), [(4, 6), (5, 6), (6, 0)])
def test_a_server_takes_no_job_until_it_has_booted(minutes, refused):
    """Ten spare servers meet 8 jobs, and then 8 more. The first 8 are replaced in five minutes."""
    idle_only = TERMS._replace(prices=np.array([1.0, 0, 0, 0]))
    levels = [100] * 600 + [108] * minutes + [116]
    _, premium, basic, _ = backtested(levels, [10, 10], idle_only).used[:, 0]
    assert (premium, basic) == pytest.approx((refused, 0), abs=0.01)


BURSTS = [20 * (minute // 60) for minute in range(1440)]  # a day of 20 more jobs each hour


@pytest.mark.parametrize("model", [10, 45])
def test_it_finds_the_margin_that_bursts_need(model):
    backtest = backtested(BURSTS, [model, model])
    assert backtest.saving(TERMS) > 0.3
    assert backtest.best(np.array([model, model]), 100, TERMS)[0] == pytest.approx(21, abs=2)


def test_a_model_that_is_right_stays_in_charge():
    assert backtested(BURSTS, [20, 20]).saving(TERMS) == 0


@pytest.mark.parametrize(("model", "margin"), [(300, 100), (2, 6), (0, 0), (-50, -50)])
def test_a_steady_margin_stays_within_a_factor_of_three_of_the_model(model, margin):
    found = backtested(BURSTS, [45, 45]).best(np.array([model, model]), 100, TERMS)
    assert found == pytest.approx([margin, margin], abs=0.1)


def test_no_rule_gains_from_servers_that_the_farm_does_not_have():
    full = TERMS._replace(servers=100)
    premium_refused = backtested([90] * 600 + [110], [10, 10], full).used[1]
    assert premium_refused.min() == pytest.approx(10, abs=0.01)


def test_one_wild_count_does_not_change_the_margin():
    backtest = backtested([*BURSTS, 10**9, *[BURSTS[-1]] * 10], [45, 45])
    assert backtest.best(np.array([45, 45]), 100, TERMS)[0] == pytest.approx(21, abs=2)


def bursty_feed():
    """Ten hours of counts that jump at random every five minutes, in a farm with no limit."""
    control = {"policy": "lookahead", "epoch": "1m"}
    feed = Feed(control=control, farm={"boot_time": "5m", "start_cost": 0.005})
    random, busy = np.random.default_rng(0), 300
    for rate in np.repeat(random.lognormal(0, 1, 120), 5):
        arrivals = int(random.poisson(rate))
        busy += arrivals - int(random.binomial(busy, 1 / 150))
        feed.step(arrivals, 0, **counts(busy))
    return feed, busy


def counts(busy):
    return {"premium_busy": 0, "basic_busy": busy, "premium_rejected": 0, "basic_rejected": 0}


def test_a_steady_margin_is_explained_outlives_a_restart_and_needs_the_counts(monkeypatch):
    monkeypatch.setattr("poolwright.policies.two_pools.margins._CLEAR_SAVING", 0)
    feed, busy = bursty_feed()
    restarted = Controller(feed.settings)
    assert restarted.restore(json.loads(json.dumps(feed.controller.snapshot()))) is None
    observation = feed.observation(2, 0, **counts(busy))
    decision, again = feed.controller.step(observation), restarted.step(observation)
    assert "less than the model" in decision.details["steady_margin"]
    assert (sizes(again), again.reason) == (sizes(decision), decision.reason)
    assert "steady_margin" not in feed.step(2, 0).details
