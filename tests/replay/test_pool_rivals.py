"""How the rivals of one pool are scored in a search, and what the search finds."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from poolwright.replay.rivals import scoring
from poolwright.replay.rivals.one_pool import POOL_RIVALS
from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.replay.rivals.rules import PoolKnobs
from poolwright.replay.rivals.scoring import KnobScorer, TuningEffort
from poolwright.replay.simulator.terms import Terms
from poolwright.settings.load import changed
from tests.support.replays import DAY, HOUR, POOL_KINDS, accounts_of, pool_log, pool_scenario

MONDAY = 4 * DAY
KNOBS = PoolKnobs(0.8, 0.05, 120, 2, 1, 0.3, 0.4, day_extra=4, day_from=22, day_hours=6)


@pytest.fixture(params=["compiled", "plain"])
def either_way(request, monkeypatch):
    if request.param == "compiled":
        pytest.importorskip("numba")
    monkeypatch.setattr(scoring, "can_compile", lambda: request.param == "compiled")


def office_days(days=2):
    """Batches of six jobs, most of them from 09:00 to 17:00."""
    random = np.random.default_rng(0)
    times = np.sort(random.integers(0, days * DAY, 300 * days))
    times = times[(abs(times % DAY - 13 * HOUR) < 4 * HOUR) | (random.random(len(times)) < 0.1)]
    times = MONDAY + np.repeat(times, 6)
    return pool_log(times, random.integers(0, 900, len(times)), MONDAY, MONDAY + days * DAY)


NODES = {"farm.servers_per_node": 4, "farm.node_idle_time": "5m"}
SYNC = {"pool.sync_period": "35s"}


@pytest.mark.parametrize(
    ("kind", "platform"),
    [
        *itertools.product(POOL_KINDS, [{}, {"farm.boot_time": "0s"}]),
        *itertools.product(["warm", "warm-refuse"], [NODES, SYNC, NODES | SYNC]),
        ("warm", NODES | {"farm.node_idle_time": "0s"}),
    ],
)
def test_the_fast_simulation_scores_what_the_full_one_does(either_way, kind, platform):
    whole = office_days(1)
    rows = (whole.starts < MONDAY + 19 * HOUR) | (whole.starts >= MONDAY + 20 * HOUR)
    kept = {"starts": whole.starts[rows], "ends": whole.ends[rows]}
    changes = {
        "farm.boot_time": "100s",
        "farm.servers": 25 if "warm" in kind else 9,
        "farm.slots_per_server": 1 if "warm" in kind else 3,
        "farm.start_cost": 0.01,
        "energy.price_per_kwh": 0.3,
        "control.timezone": "Asia/Kolkata",
        "pool.schedule": [{"cron": "0 7 * * *", "for": "1h", "min_servers": 8}],
    }
    demand = replace(whole, **kept, counts={"main": whole.total[rows]})
    scenario = pool_scenario(kind, demand, changes | platform, warmup=HOUR)

    tried, accounts = (
        KnobScorer(scenario, 1)(KNOBS),
        accounts_of(scenario, "tuned", KNOBS._asdict()),
    )

    waited = accounts.mean_wait_seconds * accounts.jobs / HOUR
    cost = accounts.idle_cost + accounts.extra_start_costs
    assert tried == pytest.approx((cost, waited, accounts.rejected[0], accounts.late_share))
    assert 0 < tried.late_share < 1


@pytest.mark.parametrize(
    ("either_way", "kind"), [("compiled", "queue"), ("plain", "warm")], indirect=["either_way"]
)
def test_tuning_matches_a_grid_and_finds_the_office_hours(either_way, kind):
    scenario = pool_scenario(kind, office_days(), warmup=HOUR)
    tuner, score = PoolTuner(scenario, 1), KnobScorer(scenario, 1)
    tuner.search(["scheduled"], scenario.terms)

    def waste(knobs):
        return score(knobs).cost + 8 * score(knobs).wait_hours

    found = [tuner.best(name, scenario.terms) for name in ("stock", "tuned", "scheduled")]
    grid = itertools.product((0.5, 1), (0, 300), range(0, 40, 4))
    best = min(
        waste(PoolKnobs(target, 0, window, day_extra=extra, day_from=9, day_hours=8))
        for target, window, extra in grid
    )
    assert waste(found[0]) >= waste(found[1]) > waste(found[2])
    assert waste(found[2]) <= 1.03 * best
    assert (found[0].tolerance, found[0].window, found[1].day_extra) == (0.1, 300, 0)


def test_where_waiting_is_cheap_scheduled_counts_a_waiting_job_as_a_fraction():
    """A high target would also spare the heap its 400 servers, but would starve a rising load."""
    rising, heap = 3 * HOUR * np.sqrt(np.linspace(0, 1, 3000)), np.full(400, HOUR)
    times = MONDAY + np.sort(np.concatenate([rising, heap]))
    log = pool_log(times, [60] * len(times), MONDAY, MONDAY + 3 * HOUR + 1)
    scenario = pool_scenario("queue", log, {"pool.wait_cost_per_hour": 0.024}, warmup=0)
    tuner = PoolTuner(scenario, 1)
    tuner.search(["scheduled"], scenario.terms)
    tuned, scheduled = (tuner.best(name, scenario.terms) for name in ("tuned", "scheduled"))
    wastes = [accounts_of(scenario, "tuned", each._asdict()).waste for each in (tuned, scheduled)]
    assert tuned.waiting_weight == 1 and scheduled.waiting_weight < 0.3
    assert wastes[1] < 0.8 * wastes[0]


def test_with_a_goal_stock_keeps_the_fewest_spares_that_meet_it():
    scenario = pool_scenario("warm", office_days(), {"pool.goal.share": 0.8}, warmup=HOUR)
    tuner = PoolTuner(scenario, 1)
    tuner.search(["stock"], scenario.terms)
    spare = tuner.best("stock", scenario.terms).spare
    late = [accounts_of(scenario, "stock", {"spare": n}).late_share for n in (spare, spare - 1)]
    assert late[0] <= 0.2 < late[1]


def test_without_numba_another_goal_adds_little_to_the_search(monkeypatch):
    monkeypatch.setattr(scoring, "can_compile", lambda: False)
    scenario = pool_scenario("warm", office_days(1), {"pool.goal.share": 0.8}, warmup=HOUR)
    scores = []
    tuner = PoolTuner(scenario, 1, lambda: scores.append(None))
    tuner.search(POOL_RIVALS, scenario.terms)
    first = len(scores)
    tuner.search(POOL_RIVALS, Terms.of(changed(scenario.settings, {"pool.goal.share": 0.9})))
    assert len(scores) - first < first / 2


def test_a_large_trace_is_tuned_coarsely_on_its_end(monkeypatch):
    monkeypatch.setattr(scoring, "can_compile", lambda: False)
    monkeypatch.setitem(scoring._MOST_EVENTS, False, 7000)
    scenario = pool_scenario("queue", office_days(4), warmup=HOUR)
    effort, score = TuningEffort.of(scenario), KnobScorer(scenario, 1)(KNOBS)
    assert not effort.fine and effort.seconds == pytest.approx(DAY, rel=0.1)
    whole = accounts_of(scenario, "tuned", KNOBS._asdict())
    assert score.late_share == pytest.approx(whole.late_share, rel=0.2)
