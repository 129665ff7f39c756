"""Reading a trace, against a bare `csv.reader` pass over the same file."""

import csv
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from poolwright.traces.demand.read import read_demand
from poolwright.traces.hints import Hints

MILLION = 1_000_000
_CHUNK = 250_000


def _iso(seconds):
    return np.datetime_as_string(seconds.astype("M8[s]")).tolist()


def _plain(rows, random):
    counts = random.poisson(100, (2, len(rows))).tolist()
    cells = zip(_iso(1_600_000_020 + 60 * rows), *counts, strict=True)
    return [f"{time}Z,{premium},{basic}\n" for time, premium, basic in cells], np.sum(counts)


def _european(rows, random):
    rows = random.permutation(rows)
    halves = random.poisson(2000, len(rows))
    cells = zip(_iso(1_600_000_020 + 60 * rows), (halves / 2).tolist(), strict=True)
    marks = str.maketrans(",.", ".,")
    lines = [
        f'"{t[8:10]}.{t[5:7]}.{t[:4]} {t[11:16]}";"{f"{count:,.1f}".translate(marks)}"\r\n'
        for t, count in cells
    ]
    return lines, halves.sum() / 2


def _jobs(rows, random):
    times = _iso(1_600_000_000 + 3 * rows + random.integers(0, 3, len(rows)))
    lengths = random.exponential(600, len(rows)).round(1).tolist()
    classes = random.choice(["premium", "basic"], len(rows)).tolist()
    cells = zip(rows.tolist(), times, classes, lengths, strict=True)
    return [f"{job},{time},{tier},{length}\n" for job, time, tier, length in cells], len(rows)


def _ci_jobs(rows, random):
    """Every job has a runner of its own, and one in fifty is a second attempt."""
    created = 1_600_000_000 + 3 * rows
    started = created + random.integers(1, 90, len(rows))
    ended = started + random.integers(1, 900, len(rows))
    outcomes = random.choice(["success", "failure"], len(rows), p=[0.9, 0.1]).tolist()
    cells = zip(rows.tolist(), outcomes, *map(_iso, (created, started, ended)), strict=True)
    return [
        f"{job},build-{job % 17},{outcome},{'Z,'.join(times)}Z,runner-{job:x},linux,"
        f"{1 if job % 50 else 2}\n"
        for job, outcome, *times in cells
    ], len(rows)


_CI_NAMES = "id,name,conclusion,created_at,started_at,completed_at,runner_name,labels,run_attempt\n"
FORMS = {
    "plain counts": ("time,premium,basic\n", ",", _plain),
    "shuffled, quoted, decimal commas": ("Zeit;Anzahl\r\n", ";", _european),
    "job log": ("job_id,submit,class,duration_s\n", ",", _jobs),
    "CI log": (_CI_NAMES, ",", _ci_jobs),
}


def _times(form, count, repeats):
    """The best seconds of the bare pass and of ours, each pair in a new process."""
    header, delimiter, make = FORMS[form]
    random, total, bare, ours = np.random.default_rng(1), 0, [], []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trace.csv")
        with path.open("w", newline="") as file:
            file.write(header)
            for first in range(0, count, _CHUNK):
                lines, arrivals = make(np.arange(first, first + _CHUNK), random)
                file.writelines(lines)
                total += arrivals
        for _ in range(repeats):
            # As a command does it. Read again in one process, only a small file finds warm memory.
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                bare_seconds, our_seconds, read = fresh.submit(
                    _read_both_ways, path, delimiter
                ).result()
            bare.append(bare_seconds)
            ours.append(our_seconds)
            assert read == total
    return min(bare), min(ours)


def _read_both_ways(path, delimiter):
    began = time.process_time()
    with path.open(newline="") as file:
        for _ in csv.reader(file, delimiter=delimiter):
            pass
    between = time.process_time()
    demand = read_demand(path, Hints())
    seconds = time.process_time() - between
    return between - began, seconds, demand.total.sum()


def measure() -> list[tuple[str, str, str, str, bool]]:
    rows, seconds = [], {}
    for form, count in [*((form, MILLION) for form in FORMS), ("plain counts", 10 * MILLION)]:
        bare, ours = _times(form, count, 3)
        seconds[form, count], ratio = ours, ours / bare
        seen = f"csv.reader, {bare:.2f} s", f"{ours:.2f} s, {ratio:.1f}x"
        rows.append((f"Read {count:,} rows: {form}", *seen, "at most 5x", ratio <= 5))
    small, large = (seconds["plain counts", count] for count in (MILLION, 10 * MILLION))
    seen = f"a million, {small:.2f} s", f"{large:.2f} s, {large / small:.1f}x"
    return [*rows, ("Read ten times the rows", *seen, "at most 12x", large <= 12 * small)]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
