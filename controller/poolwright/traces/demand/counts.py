"""Demand from a table of counts, rates or counters: wide, long or one series."""

from dataclasses import replace

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.demand import Demand, classes
from poolwright.traces.demand.count_columns import CountColumns, names_series
from poolwright.traces.demand.counters import increases
from poolwright.traces.demand.value_kinds import rate_seconds, value_kind
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.names import counted, quoted
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.prometheus_json import FORM as PROMETHEUS
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.samples import Samples, distinct, intervals, read_samples
from poolwright.traces.times.series import repeats, series_of
from poolwright.traces.times.steps import is_rising


def read_counts(table: Table, timeline: RowTimes, columns: CountColumns) -> Demand:
    values, headings = _values(table, columns.all)
    parts, series, labels = _parts(table, timeline, columns)
    samples = read_samples(table, timeline, series, values)
    kind = value_kind(table, samples, headings, labels)
    table.reading["values"] = kind
    if kind == "counters":
        times, index = distinct(samples.times)
        if len(times) < 2:
            raise table.error("a counter needs two readings at least; add a row")
        starts, ends = times[:-1], times[1:]
    else:
        starts, ends, index = intervals(table, timeline, samples)
    totals = {}
    for name, (wanted, rows) in parts.items():
        mine = rows[samples.rows]
        places = [columns.all.index(column) for column in wanted]
        if kind == "counters":
            totals[name] = increases(table, samples, places, mine, index)
            continue
        amounts = [samples.values[place] for place in places]
        if kind == "running":
            amounts = [each * (ends - starts)[index] / table.hints.job_seconds for each in amounts]
        if kind == "rates":
            seconds = (ends - starts)[index]
            amounts = [
                rates * seconds / (rate_seconds(headings[place]) or 1)
                for place, rates in zip(places, amounts, strict=True)
            ]
        if len(amounts) == 1 and is_rising(samples.times) and mine.all():
            totals[name] = amounts[0]
        else:
            totals[name] = _summed(
                table, name, np.array(amounts)[:, mine], index[mine], len(starts)
            )
    if table.hints.one_class:
        total = np.asarray(sum(totals.values()))
        demand = _demand(table, samples, starts, ends, total, total * 0)
        demand = replace(demand, counts={table.hints.classes[0]: demand.total})
    else:
        demand = _demand(table, samples, starts, ends, *_by_class(table, totals))
    if kind == "running":
        running = demand.total * table.hints.job_seconds / (demand.ends - demand.starts)
        return replace(demand, running=running)
    return demand


def _values(table: Table, columns: list[int]) -> tuple[Array, list[str]]:
    read = [read_numbers(table, c, whole=table.hints.values != "rates") for c in columns]
    for column, numbers in zip(columns, read, strict=True):
        if (negative := numbers.values < 0).any():
            raise table.cell_error(
                column, int(negative.argmax()), "is negative; mend it or empty it"
            )
        if numbers.unit and not rate_seconds(numbers.unit):
            raise table.error(
                f"column {table.listed([column])} is in {quoted(numbers.unit)}, not arrivals; "
                "choose another with --count-column, or give --prices for a price file"
            )
    headings = [f"{table.heading(c)} {n.unit}" for c, n in zip(columns, read, strict=True)]
    return np.array([numbers.values for numbers in read]), headings


def _parts(
    table: Table, timeline: RowTimes, columns: CountColumns
) -> tuple[dict[str, tuple[list[int], Mask]], Rows, list[str]]:
    """The columns and rows of each class, the series of each row, and the names of the classes."""
    hints, taken = table.hints, timeline.columns + columns.all
    every = np.ones(len(table), bool)
    parts = {name: (wanted, every) for name, wanted in vars(columns).items() if wanted}
    for name, (wanted, _) in parts.items():
        table.reading["arrivals" if name == "both" else name] = table.listed(wanted)
    as_columns = names_series(table)
    premium = hints.premium_column if as_columns else hints.premium_class
    column = classes.class_column(table, premium, taken) if list(parts) == ["both"] else None
    if column is None:
        if hints.class_column or hints.premium_class:
            raise table.error("it has a column a class; leave out --class-column, --premium-class")
        return parts, series_of(table, timeline, taken, None), []
    found = classes.read_classes(table, column, premium)
    series = series_of(table, timeline, [*taken, column], found.codes)
    if found.premium is None:
        is_long = repeats(timeline, series) < repeats(timeline, series * 0)
        if is_long and hints.premium_share is None and not hints.one_class:
            raise classes.unknown_classes(table, column, found.labels, None)
        return parts, series, found.labels
    totals = classes.chosen(found.labels, "total,all,sum") & ~found.premium
    if totals.any():
        table.note(f"left out the rows of {quoted(found.labels[totals.argmax()])}, as totals")
    basic = ~found.premium & ~totals
    if as_columns and hints.basic_column:
        basic &= classes.chosen(found.labels, hints.basic_column)
        if not basic.any():
            raise table.error(f"--basic-column {quoted(hints.basic_column)} names no other series")
        table.reading["basic"] = quoted(hints.basic_column)
    sides = {"premium": found.premium, "basic": basic}
    parts = {name: (columns.both, side[found.codes]) for name, side in sides.items() if side.any()}
    return parts, series, found.labels


def _summed(table: Table, name: str, amounts: Array, index: Rows, count: int) -> Array:
    """The sum at each time. It is NaN where no series of the class has a value."""
    known = ~np.isnan(amounts)
    total = np.bincount(index, np.where(known, amounts, 0).sum(axis=0), count).astype(float)
    unknown = np.bincount(index, known.any(axis=0), count) == 0
    # A query that groups by class leaves out the empty groups. Prometheus leaves out the unknown.
    if unknown.any() and table.layout.form != PROMETHEUS:
        absent = np.bincount(index, minlength=count) == 0
        if absent.any() and table.hints.gaps != "zero":
            table.note(
                f"at {counted(int(absent.sum()), 'time')} only the other class has a row; "
                f"that gap is read as no {name} arrivals"
            )
        unknown &= ~absent
    total[unknown] = np.nan
    return total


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


def _demand(
    table: Table, samples: Samples, starts: Array, ends: Array, premium: Array, basic: Array
) -> Demand:
    known = ~(np.isnan(premium) | np.isnan(basic))
    if table.hints.gaps == "zero":
        premium, basic = np.nan_to_num(premium), np.nan_to_num(basic)
    elif not known.any():
        raise table.error("no row has a value for every class; if empty means 0, give --gaps zero")
    elif not known.all():
        lost = np.nansum(premium[~known]) + np.nansum(basic[~known])
        table.note(
            f"{counted(int((~known).sum()), 'row')} with a missing value left as a gap"
            + (f", and with it {lost:,.0f} arrivals of the other class" if lost else "")
            + "; if empty means 0, give --gaps zero"
        )
        starts, ends, premium, basic = starts[known], ends[known], premium[known], basic[known]
    return Demand(starts, ends, {"premium": premium, "basic": basic}, zone=samples.zone)
