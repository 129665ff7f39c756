"""How soon a plain verdict on the queued CI jobs prints its headline, against release 1.1.0.

    python -m tests.benchmarks.verdict_speed CHECKOUT_OF_1.1.0 [--without-numba] [--headline-only]

Release 1.1.0 prints nothing until its whole verdict is done. Processor time includes the worker
processes, and is read from /proc, so this needs Linux.
"""

import argparse
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

from tests.support.environment import ROOT, TRACES

REPLAY = [
    *("replay", str(TRACES / "ci-jobs-2025.csv"), "--from", "2025-09-08", "--to", "2025-10-06"),
    *("--set=pool.when_full=wait", "--set=farm.servers=2000", "--set=farm.boot_time=3m"),
    "--set=farm.server_cost_per_hour=0.4",
]
HEADLINE = "Poolwright: a bill of"


class Seconds(NamedTuple):
    wall: float
    processor: float


def processor_seconds(pid):
    """Of a running process and all of its descendants, living or dead."""
    fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    own_and_dead = sum(map(int, fields[11:15])) / os.sysconf("SC_CLK_TCK")
    lists = Path(f"/proc/{pid}/task").glob("*/children")
    living = [child for path in lists for child in path.read_text().split()]
    return own_and_dead + sum(map(processor_seconds, living))


def processor_seconds_of_ended_children():
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed_replay(checkout, *, without_numba, headline_only=False):
    """The times until the headline and until the end. Either is None if it did not come."""
    hide_numba = "import sys; sys.modules['numba'] = None; " if without_numba else ""
    program = f"{hide_numba}from poolwright.cli.main import main; main()"
    environment = os.environ | {"PYTHONPATH": str(checkout / "controller")}
    began, used_before, headline = time.monotonic(), processor_seconds_of_ended_children(), None
    with subprocess.Popen(
        [sys.executable, "-c", program, *REPLAY], env=environment, stdout=subprocess.PIPE, text=True
    ) as process:
        for line in process.stdout:
            print(line, end="", file=sys.stderr)
            if line.startswith(HEADLINE):
                headline = Seconds(time.monotonic() - began, processor_seconds(process.pid))
                if headline_only:
                    process.terminate()
                    return headline, None
    if process.returncode:
        sys.exit(f"the replay in {checkout} failed")
    used = processor_seconds_of_ended_children() - used_before
    return headline, Seconds(time.monotonic() - began, used)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("release", type=Path, help="a checkout of release 1.1.0")
    parser.add_argument("--without-numba", action="store_true")
    parser.add_argument("--headline-only", action="store_true", help="stop ours at its headline")
    flags = parser.parse_args()
    _, released = timed_replay(flags.release.resolve(), without_numba=flags.without_numba)
    headline, whole = timed_replay(
        ROOT, without_numba=flags.without_numba, headline_only=flags.headline_only
    )
    print("| Until | Wall time | Processor time |\n|---|---|---|")
    rows = {"The verdict of 1.1.0": released, "Our headline": headline, "Our whole verdict": whole}
    for title, times in rows.items():
        if times:
            cells = (f"{t:.0f} s ({t / old:.2f})" for t, old in zip(times, released, strict=True))
            print(f"| {title} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
