"""What the verdict advises, for figures that are given."""

import numpy as np
import pytest

from poolwright.replay.entrants import Entrant
from poolwright.replay.real.check import RealPool
from poolwright.replay.simulator.ledger import Accounts
from poolwright.replay.simulator.simulation import SimulationResult
from poolwright.replay.verdict.standings import CurvePoint, Results, Standing
from poolwright.replay.verdict.summary import verdict
from tests.support.replays import HOUR, hourly, pool_log, pool_scenario, scenario_of

LOG = pool_log(np.arange(1000) * 36, [60] * 1000, 0, 10 * HOUR)
PRICED = pool_scenario("queue", LOG, warmup=0)
GOAL = pool_scenario("queue", LOG, {"pool.goal.share": 0.95}, warmup=0)


REAL = {"bill": 40, "mean_wait_seconds": 18, "waste": 20}


def paragraphs(scenario, ours, theirs, jobs=1000, real=None, curve=()):
    """`curve` has the price, the bill and the mean wait of our other points."""
    others = [
        CurvePoint(
            Entrant("lookahead", None, {"pool.wait_cost_per_hour": price}),
            Accounts((jobs,), (0,), bill=bill, mean_wait_seconds=wait),
        )
        for price, bill, wait in curve
    ]

    def standing(name, knobs, figures, others=()):
        accounts = Accounts((jobs,), (0,), **figures)
        return Standing(name, knobs, [SimulationResult(accounts, None, None)], [], others)

    both = [
        standing("lookahead", None, ours, others),
        standing("stock", {"target": 0.7, "tolerance": 0.1}, theirs),
    ]
    return verdict(Results(scenario, [1], True, both, real or RealPool()))


def said(*arguments, **more):
    """What is said of the rivals."""
    return paragraphs(*arguments, **more)[-1]


def test_our_lead_is_given_in_money_and_as_a_share():
    assert said(PRICED, {"idle_cost": 30}, {"idle_cost": 10, "wait_costs": 30}) == (
        "Poolwright wasted least (30.00), 10.00 (25%) less than the best rival, stock."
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
    assert "Poolwright met the goal" in said(GOAL, met, missed)
    assert "Poolwright missed it, with 20.0% of jobs late" in said(GOAL, missed, met)
    assert "nearly met the goal (6.00% of jobs late)" in said(GOAL, {"late_share": 0.06}, met)
    assert said(GOAL, missed, missed).startswith("No policy met the goal")


def test_with_no_rival_the_goal_is_said_to_be_met_and_nothing_is_won():
    alone = SimulationResult(Accounts((1000,), (0,), late_share=0.004), None, None)
    results = Results(GOAL, [1], True, [Standing("lookahead", None, [alone], [], [])], RealPool())
    assert verdict(results)[-1] == "Poolwright met the goal (0.40% of jobs late)."


def test_too_few_jobs_get_no_verdict():
    assert said(PRICED, {}, {"idle_cost": 9}, jobs=99).startswith("No verdict: only 99 jobs")


def test_the_gain_over_the_real_pool_comes_before_a_rival_that_wins():
    ours, real = (
        {"bill": 35, "mean_wait_seconds": 12, "idle_cost": 15},
        RealPool(REAL, 180, 17, True, "", True),
    )
    curve = [(1, 28, 30), (3, 30, 18), (20, 40, 9.99), (60, 44, 2)]
    *gain, rivals = paragraphs(PRICED, ours, {"idle_cost": 9}, real=real, curve=curve)
    assert gain == [
        "Poolwright would have wasted 25% less than your pool really did: 15.00 against 20.00, "
        "with a bill of 35.00 against 40.00 and a mean wait of 12s against 18s.",
        "At about the same wait or less: a bill of 30.00 (25% less) and a mean wait of 18s, "
        "with pool.wait_cost_per_hour=3.",
        "At about the same bill or less: a mean wait of 10s (44% less) and a bill of 40.00, "
        "with pool.wait_cost_per_hour=20.",
        "Given your pool's real sizes, the simulator has a mean wait of 17s, "
        "where the pool had 18s.",
        "The waste rests on a guess: by default a waiting job costs 20 times what a slot does. "
        "Set pool.wait_cost_per_hour or pool.goal.",
    ]
    assert rivals.startswith("The rival stock, tuned in hindsight, wasted least")


@pytest.mark.parametrize("aim", [{"pool.wait_cost_per_hour": 8}, {"pool.goal.share": 0.95}])
def test_a_price_or_goal_that_the_user_set_is_no_guess(aim):
    scenario = pool_scenario("queue", LOG, aim, warmup=0)
    assert "guess" not in str(paragraphs(scenario, {"idle_cost": 15}, {}, real=RealPool(REAL)))


def test_a_wait_that_no_setting_reached_is_not_claimed():
    ours = {"bill": 35, "mean_wait_seconds": 50}
    lines = paragraphs(PRICED, ours, {}, real=RealPool(REAL), curve=[(60, 44, 25)])
    assert lines[1].startswith("No setting that was tried gave the same wait")
    assert "44.00 (10% more) and a mean wait of 25s" in lines[1]
    assert "does not confirm farm.boot_time (3m)" in lines[3]


@pytest.mark.parametrize(
    ("scenario", "ours", "keep"),
    [
        (PRICED, {"idle_cost": 19}, False),
        (PRICED, {"idle_cost": 21}, True),
        (GOAL, {"bill": 41, "mean_wait_seconds": 19}, True),
        (GOAL, {"bill": 41, "mean_wait_seconds": 2, "idle_cost": 21}, False),
    ],
)
def test_the_real_autoscaler_is_to_be_kept_where_it_did_better(scenario, ours, keep):
    assert paragraphs(scenario, ours, {}, real=RealPool(REAL))[0].endswith("so keep it.") == keep


def test_a_real_pool_that_the_simulator_cannot_match_gives_way_to_stock():
    real = RealPool(REAL, None, 5, False, "Correct farm.boot_time.")
    first, second, _ = paragraphs(PRICED, {"idle_cost": 6}, {"idle_cost": 8}, real=real)
    assert first.startswith("Nothing is compared") and first.endswith("Correct farm.boot_time.")
    assert "a mean wait of 5s, where the pool had 18s" in first
    assert second.startswith("Poolwright would have wasted 25% less than the stock autoscaler")
