"""Demand from a table of counts, rates or counters.

A wide table has a column for each class, and a long one has a row for each. Both are brought to one
form, the columns and rows of each class, whose values are then added up by time.
"""

from itertools import compress

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.demand import Demand, classes
from poolwright.traces.demand.count_columns import CountColumns, flags_name_series
from poolwright.traces.demand.totals import Parts, add_up
from poolwright.traces.demand.value_kinds import measure_of, rate_seconds
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.names import counted, listed, quoted
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.samples import read_samples
from poolwright.traces.times.series import series_of, steps_within

_TOTALS = "total,all,sum"


def read_counts(table: Table, timing: RowTimes, columns: CountColumns) -> Demand:
    values, headings = _values(table, columns.all)
    parts, series, labels = _parts(table, timing, columns)
    samples = read_samples(table, timing, series, values)
    measure = measure_of(table, samples, headings, labels)
    table.reading["values"] = measure.kind
    parts = {
        name: ([columns.all.index(column) for column in own], rows[samples.rows])
        for name, (own, rows) in parts.items()
    }
    starts, ends, totals = add_up(table, timing, samples, measure, parts)
    counts = np.array([totals["both"]] if table.hints.one_class else _by_class(table, totals))
    known = _known_rows(table, counts)
    if not known.all():
        starts, ends, counts = starts[known], ends[known], counts[:, known]
    running = None
    if measure.kind == "running":
        running = counts.sum(axis=0) * table.hints.job_seconds / (ends - starts)
    by_name = dict(zip(table.hints.classes, counts, strict=True))
    return Demand(starts, ends, by_name, running=running, zone=samples.zone)


def _values(table: Table, columns: list[int]) -> tuple[Array, list[str]]:
    read = [read_numbers(table, c, whole=table.hints.values != "rates") for c in columns]
    for column, numbers in zip(columns, read, strict=True):
        table.refuse(numbers.values < 0, column, "is negative; fix it or empty it")
        if numbers.unit and not rate_seconds(numbers.unit):
            raise table.error(
                f"column {table.quoted(column)} is in {quoted(numbers.unit)}, not arrivals; "
                "choose another with --count-column, or give --prices for a price file"
            )
    headings = [f"{table.heading(c)} {n.unit}" for c, n in zip(columns, read, strict=True)]
    return np.array([numbers.values for numbers in read]), headings


def _parts(table: Table, timing: RowTimes, columns: CountColumns) -> tuple[Parts, Rows, list[str]]:
    """The columns and rows of each class, the series of each row, and the series' names."""
    hints, taken = table.hints, timing.columns + columns.all
    by_class = {"premium": columns.premium, "basic": columns.basic, "both": columns.both}
    wide = {name: (own, np.ones(len(table), bool)) for name, own in by_class.items() if own}
    for name in wide:
        table.reading["arrivals" if name == "both" else name] = table.listed(by_class[name])
    if hints.one_class and len(columns.both) > 1 and not hints.count_column:
        table.note(f"added up {table.listed(columns.both)}; --count-column picks among them")
    wanted = hints.premium_column if flags_name_series(table) else hints.premium_class
    column = None
    if list(wide) == ["both"]:
        column = classes.class_column(table, columns.series or wanted, taken)
    if column is None:
        if hints.class_column or hints.premium_class:
            raise table.error("it has a column a class; leave out --class-column, --premium-class")
        return wide, series_of(table, timing, taken, None), []

    codes, labels = table.labels(column)
    is_undivided = hints.one_class or (columns.series and not wanted)
    premium = None if is_undivided else classes.premium_labels(table, column, wanted)
    series = series_of(table, timing, [*taken, column], codes)
    if premium is not None:
        kept = {"premium": premium, "basic": _basic_labels(table, labels, premium)}
    else:
        if not (hints.one_class or columns.series) and hints.premium_share is None:
            # Rows that share a time must be classes, so adding them up would hide a mistake.
            apart, together = ((steps_within(timing, s) == 0).sum() for s in (series, 0 * series))
            if apart < together:
                raise classes.unknown_classes(table, column, None)
        kept = {"both": _picked_series(table, column, labels, columns.series)}
    # The names are kept as written, since letter case parts the words of `ConcurrentExecutions`.
    written = map(table.cells(column).text, np.unique(codes, return_index=True)[1])
    long = {name: (columns.both, own[codes]) for name, own in kept.items() if own.any()}
    return long, series, list(compress(written, np.any(list(kept.values()), axis=0)))


def _basic_labels(table: Table, labels: list[str], premium: Mask) -> Mask:
    basic, wanted = _without_totals(table, labels, ~premium), table.hints.basic_column
    if wanted and flags_name_series(table):
        basic &= classes.chosen(labels, wanted)
        if not basic.any():
            raise table.error(f"--basic-column {quoted(wanted)} names no other series")
        table.reading["basic"] = quoted(wanted)
    return basic


def _picked_series(table: Table, column: int, labels: list[str], wanted: str | None) -> Mask:
    """The series that --count-column names, or else all but a total beside its parts."""
    if wanted:
        kept = classes.chosen(labels, wanted)
        if not kept.any():
            raise table.error(
                f"--count-column {quoted(wanted)} must name a column or one of {listed(labels)}"
            )
        table.reading["series"] = listed(compress(labels, kept), labels)
        return kept
    kept = _without_totals(table, labels, np.ones(len(labels), bool))
    if table.hints.one_class and kept.sum() > 1:
        table.note(
            f"added up {listed(compress(labels, kept))} of {table.quoted(column)}; "
            "--count-column picks among them"
        )
    return kept


def _without_totals(table: Table, labels: list[str], among: Mask) -> Mask:
    totals = classes.chosen(labels, _TOTALS, exactly=True) & among
    if totals.all() or not totals.any():
        return among
    table.note(f"left out the rows of {quoted(labels[totals.argmax()])}, as totals")
    return among & ~totals


def _by_class(table: Table, totals: dict[str, Array]) -> tuple[Array, Array]:
    """The premium and the basic arrivals. A class that the file lacks is what is left over."""
    if list(totals) == ["both"]:
        share = classes.premium_share(table)
        table.reading["premium"] = f"a share of {share:g}"
        premium = totals["both"] * share
        return premium, totals["both"] - premium
    if table.hints.premium_share is not None:
        table.note("the file has classes of its own, so --premium-share does not apply")
    for name, other in (("premium", "basic"), ("basic", "premium")):
        if name not in totals and "both" in totals:
            rest = totals["both"] - totals[other]
            totals[name] = np.maximum(rest, 0)
            table.reading[name] = f"the arrivals that are not {other}"
            if (rest < -1e-6).any():
                raise table.error(
                    f"{table.reading[other]} exceeds {table.reading['arrivals']}, which should "
                    "include it; give --premium-column and --basic-column"
                )
        elif name not in totals:
            totals[name] = totals[other] * 0
            table.note(f"there are no {name} arrivals; to divide one series, give --count-column")
    return totals["premium"], totals["basic"]


def _known_rows(table: Table, counts: Array) -> Mask:
    """The rows in which every class has a value. With --gaps zero, an empty one becomes 0."""
    if table.hints.gaps == "zero":
        np.nan_to_num(counts, copy=False)
    known = np.asarray(~np.isnan(counts).any(axis=0))
    if not known.any():
        raise table.error("no row has a value for every class; if empty means 0, give --gaps zero")
    if not known.all():
        lost = np.nansum(counts[:, ~known])
        table.note(
            f"{counted(int((~known).sum()), 'row')} with a missing value left as a gap"
            + (f", and with it {lost:,.0f} arrivals of the other class" if lost else "")
            + "; if empty means 0, give --gaps zero"
        )
    return known
