"""What history costs: `python -m tests.benchmarks.history`. It needs Prometheus.

The daemon backfills three weeks of made-up metrics of ARC, whose counter has 100 series.
"""

import random
import re
import tempfile
import time
from pathlib import Path

from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from tests.support.daemon import Daemon
from tests.support.prometheus import Prometheus

DAYS, JOB_NAMES = 21, 100


def past(end):
    chance, counts, lines = random.Random(1), [0] * JOB_NAMES, []
    for at in range(end - DAYS * 86400, end + 600, 60):
        for _ in range(chance.choice([0, 1, 2, 9])):
            counts[chance.randrange(JOB_NAMES)] += 1
        for name in ("assigned_jobs", "running_jobs", "registered_runners"):
            lines.append(f'gha_{name}{{name="linux"}} {15 + at // 60 % 7} {at}\n')
        for name, count in enumerate(counts):
            lines.append(f'gha_started_jobs_total{{job_name="{name}"}} {count} {at}\n')
    return "".join(lines)


def main():
    with (
        tempfile.TemporaryDirectory() as folder,
        Prometheus(Path(folder), history=past(int(time.time()))) as server,
    ):
        preset = {"name": "arc", "scale_set": "linux"}
        source = {"kind": "prometheus", "url": server.url}
        began = time.process_time()
        history = PrometheusSource(Settings(preset=preset, source=source)).history(
            time.time(), 60, DAYS * 1440
        )
        days, seconds = history.covered_seconds.sum() / 86400, time.process_time() - began
        print(f"{days:.2f} days of one-minute steps took {seconds:.1f} s of CPU")
        settings = {f"preset.{key}": value for key, value in preset.items()}
        settings |= {f"source.{key}": value for key, value in source.items()}
        with Daemon(Path(folder), settings | {"actuator.kind": "mock"}) as daemon:
            while not daemon.decisions() and daemon.process.poll() is None:
                time.sleep(1)
            status = Path(f"/proc/{daemon.process.pid}/status").read_text()
            peak = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1024
            print(f"the daemon's peak memory by its first decision was {peak:.0f} MiB")


if __name__ == "__main__":
    main()
