"""One operator with many pools on one core, beside a daemon with one. Linux only.

The API server and Prometheus are real. Each pool has its own Deployment, counter and two gauges.
The pools have the default poll and epoch, and start cold with six hours of history. The daemon and
the operators run at the same time, on the same core.
"""

import math
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.daemon import mebibytes
from tests.support.daemon import Daemon
from tests.support.environment import POOLWRIGHT
from tests.support.kube_cluster import Cluster
from tests.support.network import wait_for
from tests.support.operator import Release
from tests.support.prometheus import Prometheus
from tests.support.web import Web

COUNTS = (50, 200)
POLL_SECONDS, EPOCH_SECONDS = 15, 60
MEASURED_POLLS = 8
HISTORY_SECONDS = 6 * 3600
ONE_CORE = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0))), *POOLWRIGHT]
SHARED = {
    "farm": {"servers": 200, "boot_time": "3m", "server_cost_per_hour": 0.4},
    "control": {"epoch": f"{EPOCH_SECONDS}s"},
    "leader": {"lease_duration": "15s", "renew_deadline": "10s", "retry_period": "2s"},
}
METRICS = {"arrivals": "jobs_total", "busy": "jobs_running", "waiting": "jobs_waiting"}


class Usage(NamedTuple):
    mebibytes: float  # at the most
    cores: float  # once every pool has backfilled
    seconds_to_backfill: float
    missed_epochs: int  # since the start


class Queues(Web):
    """Each has about 30 jobs running, on a wave of 10 minutes."""

    def __init__(self, count):
        super().__init__()
        self._count, self._born = count, time.time() - HISTORY_SECONDS

    def page(self):
        now = time.time()
        lines = [self._line(key, queue, now) for key in METRICS for queue in range(self._count)]
        return "".join(f"{line}\n" for line in lines).encode()

    def history(self):
        times = range(int(self._born), int(time.time()), 60)
        target = f',job="test",instance="{self.address}"'
        return "".join(
            f"{self._line(key, queue, moment, target)} {moment}\n"
            for key in METRICS
            for queue in range(self._count)
            for moment in times
        )

    def _line(self, key, queue, moment, target=""):
        value = {
            "arrivals": max(moment - self._born, 0) // 10,
            "busy": round(30 + 10 * math.sin(moment * math.tau / 600 + queue)),
            "waiting": 0,
        }[key]
        return f'{METRICS[key]}{{queue="{queue}"{target}}} {value}'


def selectors(queue):
    return {key: f'{name}{{queue="{queue}"}}' for key, name in METRICS.items()}


def cpu_seconds(process):
    fields = Path(f"/proc/{process.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def usage(daemon, pools):
    """Its metrics and its page are read all the while."""
    started = time.monotonic()

    def one_poll():
        assert daemon.get("/metrics").status == daemon.get("/").status == 200
        time.sleep(POLL_SECONDS)

    def backfilled():
        return [log for log in daemon.logs() if log["event"] == "backfilled"]

    while len(backfilled()) < pools:
        assert time.monotonic() < started + 1800, f"only {len(backfilled())} have backfilled"
        one_poll()
    times = [datetime.fromisoformat(log["timestamp"]) for log in (daemon.logs()[0], *backfilled())]
    cpu, wall = cpu_seconds(daemon.process), time.monotonic()
    for _ in range(MEASURED_POLLS):
        one_poll()
    cores = (cpu_seconds(daemon.process) - cpu) / (time.monotonic() - wall)
    peak = mebibytes(daemon.process, "VmHWM")
    return Usage(peak, cores, (times[-1] - times[0]).total_seconds(), missed_epochs(daemon.logs()))


def missed_epochs(logs):
    """Whole epochs without a decision on good data, from each pool's start until now."""
    moments = {}
    for log in logs:
        if log["event"] == "pool started" or log.get("kind") == "epoch":
            moment = datetime.fromisoformat(log["timestamp"]).timestamp()
            moments.setdefault(log.get("scaled_pool"), []).append(moment)
    gaps = [b - a for each in moments.values() for a, b in pairwise([*each, time.time()])]
    return sum(max(round(gap / EPOCH_SECONDS) - 1, 0) for gap in gaps)


def installed(prometheus, folder, pools):
    folder.mkdir()
    cluster = Cluster(folder)
    release = Release(cluster, prometheus, folder).install(
        SHARED | {"source": {"kind": "prometheus"}}
    )
    for queue in range(pools):
        cluster.add("deployments", f"w{queue}", 30, paused=True)
    return release


def of_a_daemon(release, folder):
    settings = {f"source.{key}": selector for key, selector in selectors(0).items()}
    settings |= {"pool.when_full": "wait", "actuator.target": "deployment/w0"}
    settings |= {"state.config_map": "state"}
    program = ["env", f"KUBECONFIG={release.kubeconfig}", *ONE_CORE]
    daemon = Daemon(folder / "daemon", settings, "--config", release.config, program=program)
    try:
        return usage(daemon, 1)
    finally:
        daemon.process.kill()


def of_an_operator(release, pools):
    for queue in range(pools):
        spec = {"source": selectors(queue), "actuator": {"target": f"deployment/w{queue}"}}
        release.pools.create(f"p{queue}", spec)
    operator = release.start(program=ONE_CORE)
    try:
        found = usage(operator, pools)
        wait_for(
            lambda: operator.metric("scaled_pool_ready") == len(release.pools.states()) == pools
        )
        return found
    finally:
        operator.process.kill()


def measure(counts=COUNTS):
    os.environ.pop("KUBERNETES_SERVICE_HOST", None)
    with tempfile.TemporaryDirectory() as name, Queues(max(counts)) as queues:
        folder = Path(name)
        with Prometheus(
            folder, [queues.address], interval="15s", history=queues.history()
        ) as server:
            releases = {
                count: installed(server, folder / str(count), count) for count in (1, *counts)
            }
            with ThreadPoolExecutor(len(releases)) as threads:
                runs = {
                    count: threads.submit(of_an_operator, releases[count], count)
                    for count in counts
                }
                one = of_a_daemon(releases[1], folder)
                many = {count: run.result() for count, run in runs.items()}
    rows = [
        (
            f"One operator with {count} pools",
            f"A daemon with one: {one.mebibytes:.0f} MiB, {one.cores:.2%} of a core",
            f"{found.mebibytes:.0f} MiB ({found.mebibytes / one.mebibytes:.2f} times), "
            f"{found.cores:.1%} of a core, all backfilled in {found.seconds_to_backfill:.0f} s, "
            f"{found.missed_epochs} epochs missed",
            "At most 2.5 times the memory, and no epoch missed on one core",
            found.mebibytes <= 2.5 * one.mebibytes and not found.missed_epochs,
        )
        for count, found in many.items()
    ]
    few, most = many[min(counts)], many[max(counts)]
    growth = max(counts) / min(counts)
    memory = (most.mebibytes - one.mebibytes) / (few.mebibytes - one.mebibytes)
    time_taken = most.cores / few.cores
    return [
        *rows,
        (
            f"{growth:g} times the pools",
            f"{min(counts)} pools",
            f"{time_taken:.1f} times the CPU time, {memory:.1f} times the added memory",
            f"At most {growth:g} times each",
            max(time_taken, memory) <= growth,
        ),
    ]


if __name__ == "__main__":
    for row in measure([*map(int, sys.argv[1:])] or COUNTS):
        print(*row, sep=" | ")
