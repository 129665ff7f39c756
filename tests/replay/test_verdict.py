"""What the verdict advises, for figures that are given."""

from dataclasses import replace

import numpy as np
import pytest

from poolwright.replay.simulator.ledger import Accounts
from poolwright.replay.simulator.scenario import RealGauges
from poolwright.replay.simulator.simulation import SimulationResult
from poolwright.replay.verdict.standings import Results, Standing
from poolwright.replay.verdict.summary import verdict
from tests.support.replays import HOUR, hourly, pool_log, pool_scenario, scenario_of

LOG = pool_log(np.arange(1000) * 36, [60] * 1000, 0, 10 * HOUR)
PRICED = pool_scenario("queue", LOG, warmup=0)
GOAL = pool_scenario("queue", LOG, {"pool.goal.share": 0.95}, warmup=0)


def said(scenario, ours, theirs, jobs=1000):
    def standing(name, knobs, figures):
        accounts = Accounts((jobs,), (0,), **figures)
        return Standing(name, knobs, [SimulationResult(accounts, None, None)], [])

    both = [
        standing("lookahead", None, ours),
        standing("stock", {"target": 0.7, "tolerance": 0.1}, theirs),
    ]
    return verdict(Results.ranked(scenario, [1], True, both))


def test_our_lead_is_given_in_money_and_as_a_share():
    assert said(PRICED, {"idle_cost": 30}, {"idle_cost": 10, "wait_costs": 30}) == (
        "lookahead wasted least (30.00), 10.00 (25%) less than the best rival, stock."
    )


def test_a_rival_that_wins_is_to_be_kept_with_its_knobs():
    text = said(PRICED, {"idle_cost": 40}, {"idle_cost": 30})
    assert text.startswith("The rival stock") and "target 70%" in text and text.endswith("keep it.")


@pytest.mark.parametrize("scenario", [PRICED, scenario_of(hourly([9], [9]))])
def test_a_lead_that_rounds_to_nothing_is_a_tie(scenario):
    text = said(scenario, {"idle_cost": 0.5}, {"idle_cost": 0.50001})
    assert "level with" in text and " than " not in text


def test_a_goal_is_won_by_the_cheapest_that_meets_it():
    met, missed = {"idle_cost": 50, "late_share": 0.05}, {"idle_cost": 1, "late_share": 0.2}
    assert "lookahead met the goal" in said(GOAL, met, missed)
    assert "lookahead missed it, with 20.0% of jobs late" in said(GOAL, missed, met)
    assert "nearly met the goal (6.00% of jobs late)" in said(GOAL, {"late_share": 0.06}, met)
    assert said(GOAL, missed, missed).startswith("No policy met the goal")


def test_too_few_jobs_get_no_verdict():
    assert said(PRICED, {}, {"idle_cost": 9}, jobs=99).startswith("No verdict: only 99 jobs")


@pytest.mark.parametrize(("bill", "keep"), [(30, False), (50, True)])
def test_the_real_autoscaler_is_to_be_kept_where_it_did_better(bill, keep):
    rows = np.ones(len(LOG.starts))
    scenario = replace(PRICED, real=RealGauges(10 * rows, rows, 0.5 * rows, np.nan * rows))
    text = said(scenario, {"bill": bill, "mean_wait_seconds": 18}, {"idle_cost": 9})
    assert "really had a bill of 40.00 and a mean wait of 18s" in text
    assert text.endswith("so keep it.") == keep
