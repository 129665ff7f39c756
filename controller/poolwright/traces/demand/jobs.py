"""Demand from a log with a row for each job."""

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.demand import Demand, JobLog, classes
from poolwright.traces.demand.lengths import read_lengths
from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.table import Table
from poolwright.traces.times.dates import LATEST, Stamps
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.samples import end_column, zone_reading
from poolwright.traces.times.stamps import read_other_times
from poolwright.traces.times.summer_time import after_step_back
from poolwright.traces.times.zones import instants, spelled

_LENGTH_NAMES = (
    "elapsedraw", "elapsed", "elapsedtime", "runtime", "duration", "length", "servicetime",
    "executiontime", "walltime", "dauer",
)  # fmt: skip
_ID_NAMES = ("jobid", "jobidraw", "jobnumber", "id", "uuid", "requestid", "sessionid", "job")


def length_column(table: Table) -> int | None:
    if table.hints.length_column:
        return table.find(table.hints.length_column, "--length-column")
    filler = {*names.UNIT_SECONDS, "job", "session", "task", "in"}
    stems = ["".join(w for w in names.words(name) if w not in filler) for name in table.names]
    return next((stems.index(name) for name in _LENGTH_NAMES if name in stems), None)


def id_column(table: Table) -> int | None:
    plain = [names.squashed(name) for name in table.names]
    column = next((plain.index(name) for name in _ID_NAMES if name in plain), None)
    if column is not None and plain[column] == "job":  # it may as well be a name, such as `build`
        sample = table.sample(column)
        return column if len(set(sample)) > 0.6 * len(sample) else None
    return column


def read_jobs(table: Table, timeline: RowTimes) -> Demand:
    table.reading |= {"zone": zone_reading(timeline), "values": "a job a row"}
    before, after = instants(timeline.dates.start, timeline.zone)
    times = np.where(after_step_back(before, after), after, before)
    lengths, waits = _lengths(table, timeline, times), _waits(table, timeline, times)
    rows = _distinct_jobs(table, times)
    rows = rows[times[rows].argsort(kind="stable")]
    basic = np.zeros(len(rows)) if table.hints.one_class else ~_premium(table, timeline, rows)
    waited = None if waits is None else waits[rows]
    jobs = JobLog(times[rows], lengths[rows], basic.astype(np.int8), waited)
    if (unknown := int(np.isnan(jobs.lengths).sum())) and "length" in table.reading:
        table.note(f"the length of {names.counted(unknown, 'job')} is unknown")
    _note_silence(table, timeline, jobs.times)
    end = np.floor(jobs.times[-1]) + 1
    return Demand.of_jobs(jobs, jobs.times[0], end, timeline.zone, table.hints.classes)


def _waits(table: Table, timeline: RowTimes, times: Array) -> Array | None:
    if (start := _start_column(table, timeline)) is None:
        return None
    before, after = instants(read_other_times(table, start, timeline.dates.order), timeline.zone)
    waits = np.where(before >= times, before, after) - times
    return np.where(waits >= 0, waits, np.nan)


def _lengths(table: Table, timeline: RowTimes, times: Array) -> Array:
    def read(column: int) -> Stamps:
        return read_other_times(table, column, timeline.dates.order)

    length, end = length_column(table), end_column(table, timeline)
    ends = timeline.dates.end if end is None else read(end)
    start = _start_column(table, timeline)
    if length is not None and (table.hints.length_column or not table.hints.end_column):
        table.reading["length"] = table.listed([length])
        lengths = read_lengths(table, length)
        for stamps in (ends, None if start is None else read(start)):
            if stamps and not np.isnan(stamps.wall).all():
                lengths[np.isnan(stamps.wall)] = np.nan  # it never ran, or still runs
    elif ends:
        if start is not None:  # the wait in a queue is not part of the length
            before, after = instants(read(start), timeline.zone)
            times = np.where(before >= times, before, after)
        table.reading["length"] = (
            f"from {table.listed(timeline.columns if start is None else [start])} "
            f"to {'its end' if end is None else table.listed([end])}"
        )
        before, after = instants(ends, timeline.zone)
        lengths = np.where(before >= times, before, after) - times
    else:
        return np.full(len(table), np.nan)
    return np.where((lengths >= 0) & (lengths < LATEST), lengths, np.nan)


def _start_column(table: Table, timeline: RowTimes) -> int | None:
    for column in table.of_kind(table.kinds[timeline.columns[0]]):
        if column not in timeline.columns and names.has_word(
            table.names[column], names.START_WORDS
        ):
            return column
    return None


def _distinct_jobs(table: Table, times: Array) -> Rows:
    """The rows, without Slurm's job steps and without a job that is listed again."""
    column, keep = id_column(table), np.ones(len(table), bool)
    if column is None:
        return np.flatnonzero(keep)
    cells = table.cells(column)
    if names.squashed(table.names[column]).startswith("jobid"):
        for shape in cells.shapes():
            keep[shape.rows] = not (shape.text.startswith("0") and "." in shape.text)
        if not keep.any():  # ids such as 12.server, with no plain one that they could be steps of
            keep[:] = True
        elif not keep.all():
            table.note(f"left out {names.counted(int((~keep).sum()), 'job step')}")
    rows = np.flatnonzero(keep & (cells.ends > cells.starts))
    ids = np.fromiter(map(hash, cells.raw()), np.int64, len(cells))[rows]
    if (np.diff(np.sort(ids)) == 0).any():
        order = np.lexsort((times[rows], ids))
        same_id = np.diff(ids[order]) == 0
        again = same_id & (np.diff(times[rows[order]]) == 0)
        keep[rows[order[:-1][again]]] = False  # the last listing knows most
        if again.any():
            table.note(f"dropped {names.counted(int(again.sum()), 'row')} with a repeated job id")
        if reused := int((same_id & ~again).sum()):
            table.note(
                f"{names.counted(reused, 'row')} with an earlier job's {table.listed([column])} "
                "but another time counted as new jobs"
            )
    return np.flatnonzero(keep)


def _premium(table: Table, timeline: RowTimes, rows: Rows) -> Mask:
    wanted = table.hints.premium_class
    column = classes.class_column(table, wanted, timeline.columns)
    if column is not None:
        found = classes.read_classes(table, column, wanted)
        if found.premium is not None:
            return found.premium[found.codes[rows]]
        if table.hints.premium_share is None:
            table.note(
                f"column {table.listed([column])} holds {names.listed(sorted(found.labels))}; "
                "to take the classes from it, give --premium-class"
            )
    share = classes.premium_share(table)
    table.reading["premium"] = f"a share of {share:g}, drawn at random"
    # Taking turns instead would make each class's arrivals smoother than they are.
    return np.random.default_rng(0).permutation(len(rows)) < int(share * len(rows) + 0.5)


def _note_silence(table: Table, timeline: RowTimes, times: Array) -> None:
    waits = np.diff(times)
    if len(waits) and waits.max() > max(3600, 20 * np.quantile(waits, 0.99, method="lower")):
        table.note(
            f"no job arrives for {format_duration(round(waits.max()))} from "
            f"{spelled(times[waits.argmax()], timeline.zone)}; "
            "in a job log such a gap means no demand"
        )
