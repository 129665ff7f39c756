"""What the Controller is told, and how the rivals act and are set."""

from dataclasses import replace

import numpy as np
import pytest

from poolwright.control.engine import Engine
from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.two_pools import RIVALS, Rival
from poolwright.replay.rivals.untuned import untuned_knobs
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from tests.support.replays import HOUR, hourly, scenario_of

FLAT = hourly([30] * 6, [10] * 6)
RUSH_HOURS = np.tile([2] * 7 + [90, 120, 40] + [30] * 7 + [110, 100, 40] + [10] * 4, 8)


@pytest.mark.parametrize("reports_busy", [True, False])
def test_the_controller_is_told_only_what_a_source_could_know(monkeypatch, reports_busy):
    told, decide = [], Engine.decide

    def recorded(engine, start, end, found, pools, prices, finished, *more):
        told.extend([found] * finished)
        return decide(engine, start, end, found, pools, prices, finished, *more)

    monkeypatch.setattr(Engine, "decide", recorded)
    scenario = scenario_of(FLAT, reports_busy=reports_busy)
    simulate(scenario, ControllerScaler(scenario, "optimal"), 1)

    times = next(scenario.workload.batches(1)).times
    counts = [round(sum(each.arrivals.values())) for each in told]
    assert counts == np.bincount((times // HOUR).astype(int))[:5].tolist()
    assert {bool(each.busy) for each in told} == {reports_busy}
    assert {bool(each.rejected) for each in told} == {reports_busy}


@pytest.mark.parametrize("name", ["optimal", "buffer"])
def test_a_gap_holds_the_sizes(name):
    later = np.array([0, 0, 0, 4, 4, 4]) * HOUR
    demand = replace(FLAT, starts=FLAT.starts + later, ends=FLAT.ends + later)
    scenario = scenario_of(demand, {"control.early_decisions": False})
    rival = name in RIVALS
    scaler = Rival(scenario, name, {"spare": 5}) if rival else ControllerScaler(scenario, name)
    seen = []
    simulate(scenario, scaler, 1, lambda _, covered, move: seen.append((covered, move.sizes)))
    assert [covered / HOUR for covered, _ in seen] == [1, 1, 1, 0, 0, 0, 0, 1, 1]
    assert len({sizes for _, sizes in seen[2:7]}) == 1


def test_a_surge_is_met_within_the_epoch_unless_early_decisions_are_off():
    def first_move_in_the_surge(early):
        changes = {"control.early_decisions": early, "farm.mean_job_length": "10m"}
        scenario, moves = scenario_of(hourly([300] * 4 + [3000] * 2, [0] * 6), changes), []
        scaler = ControllerScaler(scenario, "optimal")
        result = simulate(scenario, scaler, 1, lambda seen, _, move: moves.append((seen.end, move)))
        return *next(each for each in moves if each[0] > 4 * HOUR), result.accounts.losses[0]

    time, move, loss = first_move_in_the_surge(True)
    assert time < 4 * HOUR + 300 and time % 15 == 0 and move.reason.startswith("early")
    late_time, _, late_loss = first_move_in_the_surge(False)
    assert late_time == 5 * HOUR and late_loss > 3 * loss


def totals(name, knobs, busy, changes=None):
    """The sizes that a rival chooses from 100, as it sees these busy counts a minute apart."""
    rival, sizes, chosen = Rival(scenario_of(FLAT, changes), name, knobs), (0, 100), []
    for minute, jobs in enumerate(busy):
        window = Interval(60 * minute, 60 * minute + 60, (0, 0), (0, 0), (0, jobs), sizes)
        sizes = rival.decide(window, 60).sizes
        chosen.append(sum(sizes))
    return chosen


def test_buffer_keeps_its_spare_slots_within_the_farm():
    changes = {"farm.slots_per_server": 4, "farm.servers": 100}
    assert totals("buffer", {"spare": 10, "window": 0}, [31, 0, 999], changes) == [11, 3, 100]


def test_hpa_ignores_a_change_within_its_tolerance():
    knobs = {"target": 0.5, "tolerance": 0.1, "window": 0}
    assert totals("hpa", knobs, [54, 46, 56, 40, 0]) == [100, 100, 112, 80, 1]


def test_hpa_grows_at_once_and_shrinks_to_the_most_wanted_within_its_window():
    knobs = {"target": 0.5, "tolerance": 0, "window": 180}
    assert totals("hpa", knobs, [70, 60, 10, 10, 10, 80]) == [140, 140, 140, 120, 20, 160]


def test_stock_hpa_keeps_the_defaults_of_kubernetes():
    scenario = scenario_of(FLAT)
    knobs = tuned_knobs(scenario, "hpa-stock", 1)
    assert (knobs["tolerance"], knobs["window"]) == (0.1, 300)
    assert Rival(scenario, "hpa-stock", knobs).period == 15


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("static", [{"servers": n} for n in range(20, 160, 5)]),
        ("buffer", [{"spare": n, "window": 0} for n in range(10, 120, 5)]),
        (
            "hpa",
            [
                {"target": target / 10, "tolerance": 0, "window": hours * HOUR}
                for target in range(1, 11)
                for hours in (0, 6, 24)
            ],
        ),
    ],
)
def test_tuned_rivals_match_a_grid_and_untuned_ones_are_no_straw_men(name, grid):
    scenario = scenario_of(hourly(RUSH_HOURS, RUSH_HOURS / 3), warmup=24 * HOUR)

    def waste(knobs):
        return simulate(scenario, Rival(scenario, name, knobs), 1).accounts.waste

    best = min(map(waste, grid))
    assert waste(tuned_knobs(scenario, name, 1)) <= 1.02 * best
    assert waste(untuned_knobs(scenario, name)) <= 1.3 * best
