"""Arrivals from cumulative counters."""

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.types import Array
from poolwright.traces.files.cells import Mask, Rows
from poolwright.traces.files.names import counted
from poolwright.traces.files.table import Table
from poolwright.traces.times.samples import Samples, distinct
from poolwright.traces.times.steps import row_ends


def increases(table: Table, samples: Samples, places: list[int], mine: Mask, index: Rows) -> Array:
    """The rise from each time to the next, by series and then summed. NaN where none has data."""
    times = distinct(samples.times)[0]
    total, seen = np.zeros(len(times) - 1), np.zeros(len(times) - 1, bool)
    resets, longest = 0, 0.0
    for values in samples.values[places]:
        known = np.flatnonzero(mine & ~np.isnan(values))
        for rows in np.split(known, np.flatnonzero(np.diff(samples.series[known])) + 1):
            if len(rows) < 2:
                continue
            rises, at, spots = np.diff(values[rows]), samples.times[rows], index[rows]
            reset = rises < 0
            rises[reset] = values[rows[1:][reset]]  # it counted up from 0, as Prometheus assumes
            span = slice(spots[0], spots[-1])
            shares = np.diff(times[spots[0] : spots[-1] + 1]) / np.diff(at).repeat(np.diff(spots))
            total[span] += rises.repeat(np.diff(spots)) * shares
            seen[span] = True
            resets += int(reset.sum())
            longest = max(longest, float((at[1:] - row_ends(at)[:-1]).max()))
    if resets:
        table.note(f"{counted(resets, 'counter reset')}, each read as a new count from 0")
    if longest:
        table.note(
            f"a counter has gaps of up to {format_duration(longest)}; "
            "its rise over each is spread evenly"
        )
    return np.where(seen, total, np.nan)
