"""The arrivals of each class in each row, added up over the series of a table.

Series that share their times are added row by row. Counters, and series that are sampled at
different times, are first cut into pieces of their own, which are spread over common rows.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.demand.value_kinds import Measure
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.json_records import PROMETHEUS
from poolwright.traces.files.names import counted
from poolwright.traces.files.table import Table
from poolwright.traces.times.row_times import RowTimes
from poolwright.traces.times.samples import Samples, distinct, intervals
from poolwright.traces.times.steps import LONGEST_SCRAPE, is_regular, is_rising, row_ends, spread

Parts = dict[str, tuple[list[int], Mask]]  # each class's columns and rows among the samples
Totals = tuple[Array, Array, dict[str, Array]]  # starts, ends and arrivals; NaN is unknown
_Pieces = tuple[Array, Array, Array]  # the starts, ends and arrivals of one series


class _Series(NamedTuple):
    name: str  # of its class
    column: int
    rows: Rows  # the samples at which it has a value


def add_up(
    table: Table, timing: RowTimes, samples: Samples, measure: Measure, parts: Parts
) -> Totals:
    times, index = distinct(samples.times)
    step = _staggered_step(samples, index, measure, parts)
    if step is None and measure.kind != "counters":
        return _row_by_row(table, timing, samples, measure, parts)
    if len(times) < 2:
        raise table.error("a counter needs two readings at least; add a row")
    all_series = list(_series(samples, parts))
    if measure.kind == "counters":
        pieces = _rises(table, samples, all_series)
    else:
        pieces = [_own_rows(samples, measure, series, step or 0) for series in all_series]
    edges = times
    if step is not None:
        table.note("the series are sampled at different times; each holds until its own next row")
        edges = _common_edges(pieces, step)
    totals = {name: np.full(len(edges) - 1, np.nan) for name in parts}
    for series, (starts, ends, amounts) in zip(all_series, pieces, strict=True):
        if len(starts):
            first, last = edges.searchsorted(starts[0], "right") - 1, edges.searchsorted(ends[-1])
            within, total = edges[first : last + 1], totals[series.name][first:last]
            covered = spread(starts, ends, ends - starts, within) > 1e-6
            total[covered] = (np.nan_to_num(total) + spread(starts, ends, amounts, within))[covered]
    known = ~np.isnan(list(totals.values())).all(axis=0) | (step is None)
    return edges[:-1][known], edges[1:][known], {name: totals[name][known] for name in totals}


def _row_by_row(
    table: Table, timing: RowTimes, samples: Samples, measure: Measure, parts: Parts
) -> Totals:
    starts, ends, index = intervals(table, timing, samples, is_gauge=measure.kind == "running")
    widths, totals = (ends - starts)[index], {}
    for name, (columns, rows) in parts.items():
        amounts = [measure.arrivals(samples, column, slice(None), widths) for column in columns]
        if len(columns) == 1 and rows.all() and is_rising(samples.times):
            totals[name] = amounts[0]  # There is nothing to add up.
        else:
            totals[name] = _by_time(table, name, np.array(amounts), index, rows, len(starts))
    return starts, ends, totals


def _series(samples: Samples, parts: Parts) -> Iterator[_Series]:
    for name, (columns, mine) in parts.items():
        for column in columns:
            known = np.flatnonzero(mine & ~np.isnan(samples.values[column]))
            for rows in np.split(known, np.flatnonzero(np.diff(samples.series[known])) + 1):
                if len(rows):
                    yield _Series(name, column, rows)


def _staggered_step(samples: Samples, index: Rows, measure: Measure, parts: Parts) -> float | None:
    """The shortest step of any series, if the series are sampled at different times.

    A series that merely leaves out its quiet rows does not count: it shares the others' times.
    """
    known = ~np.isnan(samples.values)
    if known.all() and not samples.series.any():
        return None
    values_at_time = np.bincount(index, known.sum(axis=0))
    on_one_clock = is_regular(np.diff(np.unique(samples.times)))
    steps, staggered = [], False
    for rows in (series.rows for series in _series(samples, parts) if len(series.rows) > 1):
        own = np.diff(samples.times[rows])
        steps.append(float(np.median(own)))
        skips_others_times = np.median(np.diff(index[rows])) >= 2
        if skips_others_times and not staggered:
            alone, regular = np.mean(values_at_time[index[rows]] == 1) > 0.5, is_regular(own)
            if measure.kind in ("rates", "running"):  # These are polled, and so often staggered.
                in_turns = alone and (regular or not np.ptp(own) or not on_one_clock)
                staggered = bool(in_turns or (regular and steps[-1] <= LONGEST_SCRAPE))
            else:
                staggered = bool(alone and regular)
    return min(steps) if staggered and len(steps) > 1 else None


def _own_rows(samples: Samples, measure: Measure, series: _Series, step: float) -> _Pieces:
    """Each value holds until the next one of its series."""
    starts = samples.times[series.rows]
    if samples.ends is not None:
        ends = np.minimum(samples.ends[series.rows], np.append(starts[1:], np.inf))
    else:
        ends = row_ends(starts, is_gauge=True) if len(starts) > 1 else starts + step
    return starts, ends, measure.arrivals(samples, series.column, series.rows, ends - starts)


def _rises(table: Table, samples: Samples, counters: list[_Series]) -> list[_Pieces]:
    """The rise of each counter from one reading to its next."""
    pieces, resets, longest = [], 0, 0.0
    for _, column, rows in counters:
        times, values = samples.times[rows], samples.values[column][rows]
        reset = np.diff(values) < 0  # It counted up from 0 again, as Prometheus assumes.
        pieces.append((times[:-1], times[1:], np.where(reset, values[1:], np.diff(values))))
        resets += int(reset.sum())
        if len(times) > 1:
            longest = max(longest, float((times[1:] - row_ends(times)[:-1]).max()))
    if resets:
        table.note(f"{counted(resets, 'counter reset')}, each read as a new count from 0")
    if longest:
        table.note(
            f"a counter has gaps of up to {format_duration(longest)}; "
            "its rise over each is spread evenly"
        )
    return pieces


def _common_edges(pieces: list[_Pieces], step: float) -> Array:
    """About one edge a step, and one at each side of a time that no series covers."""
    starts, ends = (np.concatenate([piece[side] for piece in pieces]) for side in (0, 1))
    order = starts.argsort()
    starts, reach = starts[order], np.maximum.accumulate(ends[order])
    after_gap = np.append(True, starts[1:] > reach[:-1])
    new_step = np.diff((starts - starts[0]) // step, prepend=-1) > 0
    return np.union1d(starts[after_gap | new_step], reach[np.roll(after_gap, -1)])


def _by_time(table: Table, name: str, amounts: Array, index: Rows, rows: Mask, count: int) -> Array:
    """The sum at each time. It is NaN where no series of the class has a value."""
    amounts, index = amounts[:, rows], index[rows]
    total = np.bincount(index, np.nansum(amounts, axis=0), count).astype(float)
    unknown = np.bincount(index, ~np.isnan(amounts).all(axis=0), count) == 0
    # A missing row means no arrivals in the result of a GROUP BY, but no data in Prometheus.
    if unknown.any() and table.layout.form != PROMETHEUS:
        absent = np.bincount(index, minlength=count) == 0
        if absent.any() and table.hints.gaps != "zero":
            table.note(
                f"at {counted(int(absent.sum()), 'time')} only other series have a row; "
                f"that gap is read as no {'' if name == 'both' else f'{name} '}arrivals"
            )
        unknown &= ~absent
    total[unknown] = np.nan
    return total
