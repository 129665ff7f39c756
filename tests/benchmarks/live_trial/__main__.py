"""Real workers against replay's prediction: `python -m tests.benchmarks.live_trial`.

It needs RabbitMQ, Prometheus, Celery, the public traces and an idle machine, for ten minutes.
"""

import argparse
import io
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, redirect_stdout
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from tests.benchmarks.live_trial import daemon
from tests.benchmarks.live_trial.arm import Arm, declare
from tests.benchmarks.live_trial.clock import FastClock
from tests.benchmarks.live_trial.monitoring import STATISTICS_SECONDS, monitoring, serving
from tests.benchmarks.live_trial.stretch import FARM, Figures, Stretch
from tests.presets.platforms import rabbitmq
from tests.support.daemon import Daemon
from tests.support.network import wait_for

NAMES = ("lookahead", "stock")


def play(folder, stretch, speed):
    """Both arms at once, each on its own queue. Returns them, the decisions and scrape times."""
    clock, scrapes = None, []

    def scrape_time():
        if clock:
            scrapes.append(clock.now())
        return clock and scrapes[-1]

    with ExitStack() as stack:
        enter = stack.enter_context
        broker = enter(rabbitmq(folder, statistics_ms=round(1000 * STATISTICS_SECONDS / speed)))
        for name in NAMES:
            declare(broker, name)
        prometheus = enter(monitoring(folder, broker, scrape_time, speed, NAMES[0], stretch.past()))
        wait_for(lambda: prometheus.query("up == 1"))
        clock = FastClock(stretch.begin, time.time(), speed)
        ours, stock = arms = [Arm(folder, broker, name, clock, stretch) for name in NAMES]
        for arm in arms:
            stack.callback(arm.fleet.close)
        hooks = [f"http://{enter(serving(arm.webhook))}" for arm in arms]
        settings = FARM | {
            "preset.name": "rabbitmq",
            "preset.queue": ours.name,
            "source.url": prometheus.url,
            "actuator.kind": "webhook",
            "actuator.url": hooks[0],
        }
        program = [sys.executable, "-m", daemon.__name__, *map(str, clock)]
        enter(redirect_stdout(io.StringIO()))  # where Daemon prints its log
        running = enter(Daemon(folder, settings, program=program))
        with ThreadPoolExecutor(3) as threads:
            tasks = [threads.submit(arm.send_jobs) for arm in arms]
            tasks.append(threads.submit(stock.follow_stock_rule, prometheus, hooks[1]))
            for task in tasks:
                task.result()
        clock.sleep_until(stretch.end)
        assert running.process.poll() is None, running.output()
    return arms, running.decisions(), np.array(scrapes)


def print_figures(stretch, arm):
    """The range is that of replay when the scaler looks up to 50 seconds later."""
    predictions = np.array([stretch.predict(arm.name, shift) for shift in range(0, 60, 10)])
    print(f"\n{arm.name:14}{'live':>9}{'replay':>9}{'differs':>9}   replay's range")
    for label, live, each in zip(Figures._fields, arm.figures(), predictions.T, strict=True):
        print(
            f"{label.replace('_', ' '):14}{live:9.1f}{each[0]:9.1f}{live / each[0] - 1:+9.1%}"
            f"   {each.min():.1f} to {each.max():.1f}"
        )


def print_timing(arm, scrapes):
    errors = [
        f"{what} by {np.mean(late):.1f} s (at most {max(late):.1f})"
        for what, late in arm.timing_errors().items()
    ]
    print(f"late on average: {', '.join(errors)}")
    writes = np.array([each for each in arm.writes if each > scrapes[0]])
    age = np.median(writes - scrapes[scrapes.searchsorted(writes) - 1])
    print(f"a size was written a median of {age:.1f} s after the last scrape")
    servers = arm.fleet.servers.values()
    print(
        f"{len(servers)} workers started, {sum(each.drained for each in servers)} drained; "
        f"{arm.fleet.restarts} jobs started twice"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--speed", type=float, default=30, help="times as fast as real time")
    parser.add_argument("--hours", type=float, default=4, help="play only the first of the four")
    parser.add_argument("--keep", type=Path, help="a new folder in which to keep the logs")
    options = parser.parse_args()
    start, end = Stretch.busiest()
    stretch = Stretch(start, min(start + 3600 * options.hours, end))
    jobs = sum(time >= start for time, _ in stretch.jobs())
    print(
        f"{jobs} jobs in {(stretch.end - start) / 3600:g} hours from "
        f"{datetime.fromtimestamp(start, UTC):%Y-%m-%d %H:%M} UTC, at {options.speed:g} times "
        "real speed. Waits and errors are in the log's seconds.",
        flush=True,
    )
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary) / "trial").resolve()
        folder.mkdir()
        arms, decisions, scrapes = play(folder, stretch, options.speed)
    for arm in arms:
        print_figures(stretch, arm)
        print_timing(arm, scrapes)
    kinds = Counter(
        each["kind"]
        for each in decisions
        if datetime.fromisoformat(each["time"]).timestamp() >= start
    )
    print(
        f"\nthe daemon decided {kinds['epoch']} times at the end of an epoch and "
        f"{kinds['interim']} times early, and held {kinds['held']} times for want of data"
    )


if __name__ == "__main__":
    main()
