"""`replay` with no file, on a real Prometheus that holds a made-up pool's past."""

import functools
import heapq
import time

import numpy as np
import pytest

from poolwright.replay.real.gauge_jobs import (
    estimated_job_length,
    inferred_arrivals,
    jobs_from_gauges,
)
from poolwright.replay.simulator.scenario import RealGauges
from tests.support import everyday
from tests.support.prometheus import Prometheus
from tests.support.recorded_pool import record
from tests.support.replays import HOUR

SERVERS, LENGTH, HOURS = 12, 600, 26
COUNTED = {"arrivals": "arrived_total", "busy": "busy", "waiting": "waiting", "servers": "servers"}


def queue(seconds, load, servers, seed=0):
    """The arrivals, starts and ends of the jobs of a fixed pool, in seconds."""
    random = np.random.default_rng(seed)
    arrivals = np.sort(random.uniform(0, seconds, int(load * seconds / LENGTH)))
    free, jobs = [0.0] * servers, []
    for arrival, length in zip(arrivals, random.exponential(LENGTH, len(arrivals)), strict=True):
        start = max(arrival, free[0])
        heapq.heapreplace(free, start + length)
        jobs.append((arrival, start, start + length))
    return np.array(jobs).T


def gauges(jobs, times):
    arrived, started, ended = (np.sort(each).searchsorted(times, "right") for each in jobs)
    return arrived, started - ended, arrived - started


@functools.cache
def scaled_pool():
    """Servers that boot in 3 minutes, for batches that come 5 seconds past a minute."""
    return record(everyday.clock(20, 1800, 605, days=0.5), 12 * HOUR, 180, target=0.7)


@pytest.fixture(scope="module")
def past(tmp_path_factory):
    """The URL of a Prometheus, and the jobs that it has seen, which end an hour ago."""
    start = time.time() // 60 * 60 - (HOURS + 1) * HOUR
    jobs, times = start + queue(HOURS * HOUR, 10, SERVERS), start + np.arange(0, HOURS * HOUR, 30)
    columns = *gauges(jobs, times), np.full(len(times), SERVERS)
    series = dict(zip(COUNTED.values(), columns, strict=True))
    lines = [
        f"{name} {value} {stamp:.0f}\n"
        for name, values in series.items()
        for value, stamp in zip(values, times, strict=True)
    ]
    lines += [f"young 3 {stamp:.0f}\n" for stamp in times[-240:]]
    lines.append(scaled_pool().openmetrics(start, 15, "keda_"))
    with Prometheus(tmp_path_factory.mktemp("past"), history="".join(lines)) as server:
        yield server.url, jobs


def replay(cli, past, keys, *flags):
    settings = {
        "farm.servers": 50,
        "farm.boot_time": "1m",
        "farm.server_cost_per_hour": 0.5,
        "pool.when_full": "wait",
        "source.kind": "prometheus",
        "source.url": past[0],
        **{f"source.{key}": value for key, value in keys.items()},
    }
    return cli("replay", *(f"--set={key}={value}" for key, value in settings.items()), *flags)


def test_the_history_is_replayed_beside_what_really_ran(cli, past, monkeypatch):
    monkeypatch.setattr("poolwright.cli.output.FIRST_LINE_SECONDS", 0)
    result = replay(cli, past, COUNTED, "--policy", "lookahead", "--warmup", "2h", "--json")
    found, (arrivals, starts, ends) = result.json(), past[1]
    scored = arrivals > arrivals[0] + 2 * HOUR
    busy_hours, waited_hours = (np.array([ends - starts, starts - arrivals]) @ scored) / HOUR
    assert found["real"] == {
        "server_hours": pytest.approx(24 * SERVERS, rel=0.01),
        "bill": pytest.approx(24 * SERVERS * 0.5, rel=0.01),
        "mean_wait_seconds": pytest.approx((starts - arrivals)[scored].mean(), rel=0.05),
        "idle_hours": pytest.approx(24 * SERVERS - busy_hours, rel=0.1),
        "waste": pytest.approx(0.5 * (24 * SERVERS - busy_hours) + 10 * waited_hours, rel=0.05),
    }
    ours = found["policies"]["lookahead"]
    assert ours["arrivals"] == pytest.approx(scored.sum(), rel=0.01)
    assert ours["server_hours"] - ours["idle_hours"] == pytest.approx(busy_hours, rel=0.02)
    assert "than your pool really did" in found["verdict"]
    assert "Your pool, as it really ran: a bill of 14" in result.err
    assert "fetching the history" in result.err and "weekly pattern" in result.err


def test_a_busy_gauge_alone_is_enough(cli, past):
    result = replay(cli, past, {"busy": "busy"}, "--policy", "lookahead", "--from", "13h", "--json")
    ours = result.json()["policies"]["lookahead"]
    assert ours["server_hours"] - ours["idle_hours"] == pytest.approx(9 * 10, rel=0.15)
    assert result.json()["real"] == {} and "inferred from the gauges" in result.err
    assert all("either way; set source.arrivals" in text for text in (result.out, result.err))


KEDA = {key: f"keda_{name}" for key, name in (COUNTED | {"servers": "ready"}).items()}
KEDA_FLAGS = ("--policy", "lookahead", "--from", "2d", "--warmup", "0")


def test_a_wrong_boot_time_is_named_and_the_real_pool_is_left_out(cli, past):
    out = replay(cli, past, KEDA, *KEDA_FLAGS).out
    assert "--set farm.boot_time=3m" in out and "really" not in out


def test_the_waits_of_batches_and_the_bill_of_booting_servers_are_whole(cli, past):
    found = replay(cli, past, KEDA, *KEDA_FLAGS, "--set=farm.boot_time=3m", "--json").json()
    real, check, truth = found["real"], found["real_check"], scaled_pool()
    assert real["bill"] == pytest.approx(0.5 * truth.gauges["servers"].sum() / HOUR, rel=0.015)
    assert real["mean_wait_seconds"] == pytest.approx(truth.waits.mean(), rel=0.04)
    assert check["simulated_mean_wait_seconds"] == pytest.approx(truth.waits.mean(), rel=0.04)
    assert check["problem"] is None and found["matched"]["against"] == "real"
    (batch,) = found["recurring"]
    assert "every 30m" in batch and batch in found["verdict"]


def test_init_measures_the_boot_time_from_the_gauges(cli, past, tmp_path):
    queries = (f"--set=source.{key}={name}" for key, name in KEDA.items())
    assert "boot_time: 3m" in cli("init", past[0], *queries, "-o", tmp_path / "p.yaml").out


@pytest.mark.parametrize(
    ("keys", "flags", "said"),
    [
        ({"busy": "young"}, [], "too little for a verdict"),
        ({"busy": "never_seen"}, [], "has no history"),
        (COUNTED, ["--from", "9d", "--to", "8d"], "has no history"),
        (COUNTED, ["--from", "1d", "--to", "2d"], "--from and --to give"),
        (COUNTED, ["--from", "5y"], "a year"),
        (COUNTED, ["--scale", "2"], "--scale is for a file"),
        ({"busy": "busy", "kind": "scrape"}, [], "give a FILE"),
    ],
)
def test_what_cannot_be_replayed_is_said_plainly(cli, past, keys, flags, said):
    result = replay(cli, past, keys, *flags)
    assert (result.code, result.out) == (2, "") and said in result.err


@pytest.mark.parametrize("load", [0.3, 10, 300])
def test_the_job_length_is_roughly_read_from_a_gauge(load):
    busy = gauges(queue(48 * HOUR, load, 1000), np.arange(0, 48 * HOUR, 60))[1]
    assert estimated_job_length(1.0 * busy, 60) == pytest.approx(LENGTH, rel=0.3)


def inferred_jobs(busy, waiting, length):
    read = RealGauges(60, np.nan * busy, busy, waiting, np.nan * busy)
    return jobs_from_gauges(60.0 * np.arange(len(busy)), inferred_arrivals(read, length), read)


def test_inferred_jobs_reproduce_the_busy_gauge():
    starts = np.arange(0, 24 * HOUR, 60)
    busy = gauges(queue(24 * HOUR, 10, 1000), starts + 60)[1]
    log = inferred_jobs(1.0 * busy, 0.0 * busy, LENGTH)
    again = gauges((log.times, log.times, log.times + log.lengths), starts + 60)[1]
    assert again.tolist() == busy.tolist()
    assert log.mean_length == pytest.approx(LENGTH, rel=0.06)


def test_inferred_jobs_arrive_when_they_joined_the_queue():
    busy, waiting = np.array([[1.0, 1, 1, 0], [2, 1, 0, 0]])
    log = inferred_jobs(busy, waiting, 60)
    assert (log.times // 60).tolist() == [0, 0, 0]
