"""The simulator's losses, against theory and against Ciw."""

import ciw
import numpy as np
import pytest

from poolwright.model.chain import exact_losses
from poolwright.model.overflow import Traffic
from poolwright.model.types import Loads
from poolwright.replay.simulator.simulation import simulate
from tests.support.ciw_pool import ciw_records
from tests.support.replays import HOUR, Script, hourly, job_log, scenario_of

HOURS = 15_000


def erlang_b(slots, load):
    blocking = 1.0
    for n in range(1, slots + 1):
        blocking = load * blocking / (n + load * blocking)
    return blocking


def steady(loads, sizes, changes=None, **options):
    scenario = scenario_of(hourly(*([load] * HOURS for load in loads)), changes, **options)
    return simulate(scenario, Script(sizes, period=100 * HOUR), 1).accounts


@pytest.mark.parametrize("spread", [None, 0, 2])
def test_one_pool_loses_by_erlang_b_whatever_the_lengths(spread):
    accounts = steady((12, 8), (0, 20), spread=spread)
    expected = pytest.approx(erlang_b(20, 20), rel=0.04)
    assert accounts.losses == (expected, expected)


def test_without_spill_each_pool_is_an_erlang_system_of_its_slots():
    accounts = steady((12, 10), (3, 2), {"farm.slots_per_server": 4}, spills=False)
    assert accounts.losses[0] == pytest.approx(erlang_b(12, 12), rel=0.04)
    assert accounts.losses[1] == pytest.approx(erlang_b(8, 10), rel=0.04)


@pytest.mark.parametrize("sizes", [(16, 6), (8, 12)])
def test_spill_loses_as_the_exact_chain_says(sizes):
    accounts = steady((14, 10), sizes)
    traffic = Traffic(Loads(14, 10), premium_peakedness=1, basic_peakedness=1, spills=True)
    premium, basic = exact_losses(traffic, sizes[0], np.array([float(sizes[1])]))
    assert accounts.losses[0] == pytest.approx(premium[0] / 14, rel=0.05)
    assert accounts.losses[1] == pytest.approx(basic[0] / 10, rel=0.05)


def test_ciw_turns_away_the_very_same_jobs():
    random = np.random.default_rng(3)
    times, length = random.exponential(100, 3000).cumsum(), 1234.5
    gaps = ciw.dists.Sequential([*np.diff(times, prepend=0).tolist(), 1e12])
    records = ciw_records(gaps, ciw.dists.Deterministic(length), 12, times[-1] + 1)
    theirs = [record.arrival_date for record in records if record.record_type == "rejection"]

    demand, script = job_log([(t, length, 0) for t in times], 100 * HOUR), Script((0, 12))
    accounts = simulate(scenario_of(demand), script, 1).accounts
    assert accounts.rejected[1] == len(theirs) > 300
    by_hour = np.bincount((np.array(theirs) // HOUR).astype(int), minlength=99)
    assert [window.rejected[1] for window, _ in script.seen] == by_hour.tolist()
