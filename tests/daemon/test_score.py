"""The score of a dry run. Its estimates are held to a simulation of each job at our sizes."""

import math

import numpy as np
import pytest

from poolwright.actuators.dry_run import DryRunActuator
from poolwright.daemon.farm.score import DryRunComparison
from poolwright.daemon.telemetry.page import farm_page
from poolwright.daemon.telemetry.status import status
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.queues import open_farm
from poolwright.settings import Settings
from poolwright.traces.demand import Demand
from tests.support.pool_rig import PoolRig, Queue
from tests.support.rig import BUSY, Cluster, Rig

POLL, POLLS, LOAD = 15, 3000, 30


def dry_run(changes=None, size=120, **queue):
    cluster = Cluster((size,) if size else None)
    return PoolRig(changes, queue=Queue(**queue), actuator=DryRunActuator(cluster), mode="dry-run")


def estimated_and_simulated(pool, job_seconds, real_size, our_size, counter=True):
    """For both: the means of the waiting jobs, and of whether the pool is short."""
    settings = Settings(farm={"servers": 500, "boot_time": "1m"}, pool=pool)
    starts = np.arange(0.0, POLL * POLLS, 900)
    means = LOAD / job_seconds * 900 * (1 + 0.2 * np.sin(starts / 2000))
    jobs = JobStream(Demand(starts, starts + 900, {"main": means}), job_seconds)
    real, ours = (open_farm(settings, jobs.batches(1), (real_size,), 0) for _ in range(2))
    comparison, estimated, simulated = DryRunComparison(settings), [], []
    for now in range(POLL, POLL * POLLS, POLL):
        ours.resize((our_size + round(3 * math.sin(now / 700)),))
        poll, truth = real.run_until(now).measurement(("main",)), ours.run_until(now)
        if not counter:
            poll.arrivals.clear()
        usage, _ = comparison.compare(now, poll, ours.sizes, real.sizes, job_seconds)
        is_full = truth.ready[0] <= (0 if settings.single_use else truth.busy[0])
        estimated.append((usage.waiting, usage.is_short))
        simulated.append((sum(truth.waiting), any(truth.waiting) if truth.waiting else is_full))
    return np.mean(estimated, axis=0), np.mean(simulated, axis=0)


@pytest.mark.parametrize(
    ("pool", "job_seconds", "real_size", "our_size", "counter"),
    [
        ({}, 600, 60, 38, True),
        ({}, 600, 33, 40, True),  # the real pool has the longer queue
        ({}, 60, 60, 39, False),
        ({"single_use": True}, 600, 20, 4, True),
        ({"single_use": True}, 120, 5, 18, True),
        ({"when_full": "refuse"}, 600, 60, 36, True),
        ({"when_full": "refuse", "single_use": True}, 600, 20, 5, True),
    ],
)
def test_the_estimated_waits_are_near_the_simulated(
    pool, job_seconds, real_size, our_size, counter
):
    estimated, simulated = estimated_and_simulated(pool, job_seconds, real_size, our_size, counter)
    assert simulated[1] > 0.05
    assert estimated == pytest.approx(simulated, rel=0.3)


def test_the_score_adds_up_servers_money_and_waits():
    rig = dry_run({"control.policy": "always-on"}, size=30, waiting=2)
    while not rig.metric("score_seconds_total"):
        rig.poll()
    names = ("server_seconds", "cost", "short_seconds", "waiting_job_seconds")

    def totals(side):
        return np.array([rig.metric(f"score_{name}_total", sized_by=side) for name in names])

    rig.epochs(2)  # our servers boot
    ours, other = totals("poolwright"), totals("other")
    rig.epochs(60)
    assert totals("poolwright") - ours == pytest.approx([200 * 3600, 200 * 0.4, 0, 0])
    assert totals("other") - other == pytest.approx([30 * 3600, 30 * 0.4, 3600, 2 * 3600])
    shown = status(rig.loop.state)["score"]
    assert (shown["estimated"], shown["other"]["cost"]) == (True, totals("other")[1])
    assert "Poolwright, estimated" in farm_page(rig.loop.state)


def test_a_larger_pool_is_still_short_while_its_servers_boot():
    rig = dry_run({"control.policy": "always-on", "farm.boot_time": "5m"}, size=30, waiting=2)
    rig.epochs(20)
    assert rig.metric("score_short_seconds_total", sized_by="poolwright") == pytest.approx(300, 0.1)


def test_single_use_servers_are_paid_for_with_their_jobs_and_starts():
    rig = dry_run({"pool.single_use": True, "farm.start_cost": 0.01}, size=10)
    rig.epochs(5)
    hours = rig.metric("score_seconds_total") / 3600
    cost = rig.metric("score_cost_total", sized_by="other")
    assert cost == pytest.approx(hours * ((10 + 30) * 0.4 + 180 * 0.01))


def test_two_pools_are_scored_too():
    rig = Rig(BUSY, actuator=DryRunActuator(Cluster((150, 150))), mode="dry-run")
    rig.application.busy = (60, 40)
    rig.epochs(12)
    score = rig.loop.state.score
    assert 100 < score.ours.server_seconds / score.seconds < 150
    assert score.other.server_seconds / score.seconds == 300
    assert "Time with no room for a job" in farm_page(rig.loop.state)


def test_time_without_good_data_is_not_scored():
    rig = dry_run()
    rig.epochs(3)
    before, rig.queue.partial = rig.loop.state.score, True
    rig.epochs(2)
    rig.queue.fault = "down"
    rig.epochs(2)
    assert rig.loop.state.score == before


@pytest.mark.parametrize(
    ("changes", "size", "hint"),
    [
        ({}, None, "source.servers"),
        ({"pool.single_use": True, "farm.servers_per_node": 10}, 5, "Shared nodes"),
    ],
)
def test_the_page_says_why_there_is_no_score(changes, size, hint):
    rig = dry_run(changes, size)
    rig.epochs(3)
    assert rig.metric("score_seconds_total") is None
    assert hint in farm_page(rig.loop.state)


def test_control_keeps_no_score():
    rig = PoolRig(sizes=(100,))
    rig.epochs(3)
    assert status(rig.loop.state)["score"] is None
