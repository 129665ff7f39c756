"""What replay makes of a pool's history, held to a pool whose truth is known."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from poolwright import Settings
from poolwright.replay.prepare import with_measured_boot
from poolwright.replay.real.check import check_real_pool
from poolwright.replay.real.history import farm_history
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings.load import changed
from poolwright.sources.history import PastDemand
from tests.support import everyday
from tests.support.recorded_pool import record
from tests.support.replays import DAY, HOUR, pool_log, pool_scenario

RENT, BOOT = 0.4, 180
SCALERS = {"keda": {"target": 0.7}, "arc": {"spares": 2}, "fixed": {"fixed": 6}}
JOBS = everyday.clock(20, 1800, 611, days=1)


@functools.cache
def pool(scaler):
    return record(JOBS, DAY, BOOT, **SCALERS[scaler])


def history(scaler, servers="servers", step=15, changes=None, gauges=None):
    """`servers` is the gauge that counts booting servers, "ready" the one that does not."""
    sampled = pool(scaler).sampled(step) | (gauges or {})
    settings = Settings(
        farm={"servers": 200, "boot_time": "3m", "server_cost_per_hour": RENT},
        pool={"when_full": "wait", "single_use": scaler == "arc"},
    )
    settings = changed(settings, changes or {})
    counts = [{"main": np.diff(sampled[name])} for name in ("arrived_total", "refused_total")]
    columns = ({"main": sampled[n][1:]} if n else {} for n in ("busy", "waiting", servers))
    past = PastDemand(0.0, step, np.full(len(sampled["busy"]) - 1, step), *counts, *columns)
    found = farm_history(settings, past, span_was_asked=True)
    return Scenario(settings, JobStream(found.demand, found.job_length), 0, real=found.real)


@pytest.mark.parametrize("servers", ["servers", "ready"])
@pytest.mark.parametrize("scaler", ["keda", "arc"])
def test_with_true_settings_the_figures_are_true_and_the_simulator_agrees(scaler, servers):
    real, truth = check_real_pool(history(scaler, servers)), pool(scaler)
    paid, busy = (truth.gauges[name].sum() / HOUR for name in ("servers", "busy"))
    needed_boots = len(truth.waits) * BOOT / HOUR * (scaler == "arc")
    waste = RENT * (paid - busy - needed_boots) + 20 * RENT * truth.waits.sum() / HOUR
    assert real.figures["bill"] == pytest.approx(RENT * paid, rel=0.015)
    assert real.figures["waste"] == pytest.approx(waste, rel=0.04)
    assert real.figures["mean_wait_seconds"] == pytest.approx(truth.waits.mean(), rel=0.04)
    assert real.simulated_delay == pytest.approx(truth.waits.mean(), rel=0.05)
    assert real.boot_seconds == pytest.approx(BOOT, abs=15)
    assert real.comparable and real.confirms_boot


@pytest.mark.parametrize("boot", ["1m", "15m"])
@pytest.mark.parametrize("servers", ["servers", "ready", None])
@pytest.mark.parametrize("scaler", ["keda", "arc"])
def test_a_wrong_boot_time_stops_the_comparison_and_is_corrected(scaler, servers, boot):
    real = check_real_pool(history(scaler, servers, 60, {"farm.boot_time": boot}))
    assert not real.comparable and "--set farm.boot_time=3m" in real.problem


def test_a_boot_that_the_gauges_hide_is_still_caught_by_the_waits():
    jobs, random = everyday.steady(10, 5, days=0.2), np.random.default_rng(0)
    gauges = record(jobs, DAY / 5, lambda: random.uniform(120, 240), spares=2).sampled(15)
    real = check_real_pool(history("arc", changes={"farm.boot_time": "1m"}, gauges=gauges))
    assert real.boot_seconds is None and real.simulator_agrees is False
    assert "farm.boot_time (1m) is probably too short" in real.problem


def test_servers_that_run_several_jobs_name_the_slots():
    one = pool("fixed").sampled(15)["servers"] / 6
    real = check_real_pool(history("fixed", gauges={"servers": one}))
    assert "farm.slots_per_server" in real.problem and not real.comparable


def test_a_pool_that_never_booted_shows_no_boot_time_and_is_compared():
    real = check_real_pool(history("fixed"))
    assert real.boot_seconds is None and real.simulator_agrees and not real.confirms_boot


@pytest.mark.parametrize("scaler", ["keda", "arc"])
def test_gaps_in_the_history_do_not_upset_the_check(scaler):
    gauges = {name: values.copy() for name, values in pool(scaler).sampled(15).items()}
    for values in gauges.values():
        values[1000:1500] = values[3401:3404] = np.nan
    gauges["ready"][2000:2040] = gauges["busy"][4000:4040] = np.nan
    real = check_real_pool(history(scaler, "ready", gauges=gauges))
    assert real.simulator_agrees and real.boot_seconds == pytest.approx(BOOT, abs=15)


def test_a_count_of_pods_is_no_bill_for_whole_nodes():
    real = check_real_pool(history("arc", changes={"farm.servers_per_node": 8}))
    assert real.figures.keys() == {"mean_wait_seconds"}


def test_a_log_with_queue_times_gives_the_boot_time_unless_the_user_did():
    waits = pool("arc").waits
    demand = pool_log(*(column[: len(waits)] for column in JOBS), 0, DAY)
    demand = replace(demand, jobs=replace(demand.jobs, waits=1.0 * waits))
    told = pool_scenario("warm", demand, {"farm.boot_time": "1m"}, warmup=0)
    assert with_measured_boot(told) == (told, []) and check_real_pool(told).problem
    untold, (note,) = with_measured_boot(replace(told, settings=Settings(pool=told.settings.pool)))
    assert untold.settings.farm.boot_time.seconds == BOOT and "farm.boot_time=3m" in note


@pytest.mark.parametrize(("boot", "agrees"), [("1m", True), ("20s", False)])
def test_a_fleet_is_checked_by_its_refusals(boot, agrees):
    fleet = record(everyday.steady(days=0.5), DAY / 2, 60, spares=6, sync=30, refuses=True)
    changes = {"pool.when_full": "refuse", "pool.sync_period": "30s", "farm.boot_time": boot}
    real = check_real_pool(history("arc", changes=changes, gauges=fleet.sampled(15)))
    share = fleet.gauges["refused_total"][-1] / fleet.gauges["arrived_total"][-1]
    assert real.figures["late_share"] == pytest.approx(share, rel=0.01)
    assert real.simulator_agrees == agrees
