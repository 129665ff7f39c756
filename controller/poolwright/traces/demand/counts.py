"""Demand from a table of counts, rates or counters: wide, long or one series."""

from itertools import compress

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.demand import Demand, classes
from poolwright.traces.demand.count_columns import CountColumns, names_series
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
    sides, series, labels = _sides(table, timing, columns)
    samples = read_samples(table, timing, series, values)
    measure = measure_of(table, samples, headings, labels)
    table.reading["values"] = measure.kind
    parts = {
        name: ([columns.all.index(column) for column in wanted], rows[samples.rows])
        for name, (wanted, rows) in sides.items()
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
        if (negative := numbers.values < 0).any():
            raise table.cell_error(
                column, int(negative.argmax()), "is negative; fix it or empty it"
            )
        if numbers.unit and not rate_seconds(numbers.unit):
            raise table.error(
                f"column {table.quoted(column)} is in {quoted(numbers.unit)}, not arrivals; "
                "choose another with --count-column, or give --prices for a price file"
            )
    headings = [f"{table.heading(c)} {n.unit}" for c, n in zip(columns, read, strict=True)]
    return np.array([numbers.values for numbers in read]), headings


def _sides(table: Table, timing: RowTimes, columns: CountColumns) -> tuple[Parts, Rows, list[str]]:
    """The columns and rows of each class, the series of each row, and the series' names."""
    hints, taken = table.hints, timing.columns + columns.all
    every = np.ones(len(table), bool)
    named = {"premium": columns.premium, "basic": columns.basic, "both": columns.both}
    parts = {name: (wanted, every) for name, wanted in named.items() if wanted}
    for name, (wanted, _) in parts.items():
        table.reading["arrivals" if name == "both" else name] = table.listed(wanted)
    if hints.one_class and len(columns.both) > 1 and not hints.count_column:
        table.note(f"added up {table.listed(columns.both)}; --count-column picks among them")
    as_columns = names_series(table)
    premium = hints.premium_column if as_columns else hints.premium_class
    wanted_class = columns.series or premium
    column = classes.class_column(table, wanted_class, taken) if list(parts) == ["both"] else None
    if column is None:
        if hints.class_column or hints.premium_class:
            raise table.error("it has a column a class; leave out --class-column, --premium-class")
        return parts, series_of(table, timing, taken, None), []
    cells = table.cells(column)
    if hints.one_class or (columns.series and not premium):
        found = classes.Classes(*cells.labels(), None)
    else:
        found = classes.read_classes(table, column, premium)
    series = series_of(table, timing, [*taken, column], found.codes)
    # As they are written, since letter case parts the words of `ConcurrentExecutions`.
    written = list(map(cells.text, np.unique(found.codes, return_index=True)[1]))
    if found.premium is None:
        if not (hints.one_class or columns.series) and hints.premium_share is None:
            apart, together = ((steps_within(timing, s) == 0).sum() for s in (series, 0 * series))
            if apart < together:
                raise classes.unknown_classes(table, column, found.labels, None)
        kept = _picked_series(table, column, found.labels, columns.series)
        return {"both": (columns.both, kept[found.codes])}, series, list(compress(written, kept))
    basic = _without_totals(table, found.labels, ~found.premium)
    if as_columns and hints.basic_column:
        basic &= classes.chosen(found.labels, hints.basic_column)
        if not basic.any():
            raise table.error(f"--basic-column {quoted(hints.basic_column)} names no other series")
        table.reading["basic"] = quoted(hints.basic_column)
    sides = {"premium": found.premium, "basic": basic}
    parts = {name: (columns.both, side[found.codes]) for name, side in sides.items() if side.any()}
    return parts, series, list(compress(written, found.premium | basic))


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
