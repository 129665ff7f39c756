"""Demand from a log with a row for each job.

Rows that are no job of their own are left out: Slurm's steps, jobs that are listed twice, and those
that never held a server. The rest are sorted by arrival, and given their classes.
"""

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.demand import Demand, JobLog, classes
from poolwright.traces.demand.job_times import job_times
from poolwright.traces.demand.outcomes import jobs_that_ran
from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.pools import describe_pools
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.samples import zone_reading
from poolwright.traces.times.zones import spelled

_ID_NAMES = ("jobid", "jobidraw", "jobnumber", "id", "uuid", "requestid", "sessionid", "job")


def id_column(table: Table) -> int | None:
    column = next(iter(table.named(*_ID_NAMES)), None)
    if column in table.named("job"):  # That column may hold names instead, such as `build`.
        sample = table.sample(column)
        return column if len(set(sample)) > 0.6 * len(sample) else None
    return column


def read_jobs(table: Table, timing: RowTimes) -> Demand:
    table.reading |= {"zone": zone_reading(timing), "values": "a job a row"}
    log = job_times(table, timing)
    rows = jobs_that_ran(table, log, _distinct_jobs(table, log.arrivals))
    rows = rows[log.arrivals[rows].argsort(kind="stable")]
    basic = np.zeros(len(rows)) if table.hints.one_class else ~_premium(table, timing, rows)
    describe_pools(table, rows)
    waits = None if np.isnan(log.waits[rows]).all() else log.waits[rows]
    if waits is None:
        del table.reading["wait"]
    jobs = JobLog(log.arrivals[rows], log.lengths[rows], basic.astype(np.int8), waits)
    if (unknown := int(np.isnan(jobs.lengths).sum())) and "length" in table.reading:
        table.note(f"the length of {names.counted(unknown, 'job')} is unknown")
    _note_silence(table, timing, jobs.times)
    end = np.floor(jobs.times[-1]) + 1
    return Demand.of_jobs(jobs, jobs.times[0], end, timing.zone, table.hints.classes)


def _distinct_jobs(table: Table, times: Array) -> Mask:
    """The rows, without Slurm's job steps and without a job that is listed again."""
    column, keep = id_column(table), np.ones(len(table), bool)
    if column is None:
        return keep
    cells = table.cells(column)
    cut_short = cells.buffer[cells.ends - 1] == ord("+")  # by sacct, to the width of its column
    if table.squashed[column].startswith("jobid"):
        for shape in cells.shapes():
            keep[shape.rows] = not (shape.text.startswith("0") and "." in shape.text)
        if (unclear := keep & cut_short).any():
            keep &= ~(unclear & _are_steps(table))
        if not keep.any():  # With no plain id beside them, ids such as 12.server are jobs.
            keep[:] = True
        elif not keep.all():
            table.note(f"left out {names.counted(int((~keep).sum()), 'job step')}")
    rows = np.flatnonzero(keep & ~cut_short & cells.filled)
    ids = np.fromiter(map(hash, cells.raw()), np.int64, len(cells))[rows]
    if (np.diff(np.sort(ids)) == 0).any():
        order = np.lexsort((times[rows], ids))
        same_id = np.diff(ids[order]) == 0
        again = same_id & (np.diff(times[rows[order]]) == 0)
        keep[rows[order[:-1][again]]] = False  # The last listing is the most recent.
        if again.any():
            table.note(f"dropped {names.counted(int(again.sum()), 'row')} with a repeated job id")
        if reused := int((same_id & ~again).sum()):
            table.note(
                f"{names.counted(reused, 'row')} with an earlier job's {table.quoted(column)} "
                "but another time counted as new jobs"
            )
    return keep


def _are_steps(table: Table) -> Mask:
    """sacct may cut an id short before its dot, but it leaves these columns empty for a step."""
    if columns := table.named("user", "partition", "qos"):
        return ~table.cells(columns[0]).filled
    table.note("some job ids are cut short, so steps may count as jobs; export with sacct -X")
    return np.zeros(len(table), bool)


def _premium(table: Table, timing: RowTimes, rows: Rows) -> Mask:
    wanted = table.hints.premium_class
    column = classes.class_column(table, wanted, timing.columns)
    if column is not None:
        codes, labels = table.labels(column)
        if (premium := classes.premium_labels(table, column, wanted)) is not None:
            return premium[codes[rows]]
        if table.hints.premium_share is None:
            table.note(
                f"column {table.quoted(column)} holds {names.listed(sorted(labels))}; "
                "to take the classes from it, give --premium-class"
            )
    share = classes.premium_share(table)
    table.reading["premium"] = f"a share of {share:g}, drawn at random"
    # Taking turns instead would make each class's arrivals smoother than they are.
    return np.random.default_rng(0).permutation(len(rows)) < int(share * len(rows) + 0.5)


def _note_silence(table: Table, timing: RowTimes, times: Array) -> None:
    pauses = np.diff(times)
    if len(pauses) and pauses.max() > max(3600, 20 * np.quantile(pauses, 0.99, method="lower")):
        table.note(
            f"no job arrives for {format_duration(round(pauses.max()))} from "
            f"{spelled(times[pauses.argmax()], timing.zone)}; "
            "in a job log such a gap means no demand"
        )
