"""The span of `poolwright record`, and its result as a plain trace."""

import math
import os
from collections.abc import Mapping
from datetime import UTC, datetime, tzinfo
from pathlib import Path

import numpy as np

from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.traces.demand.reshape import gaps, moment
from poolwright.traces.files.names import counted
from poolwright.traces.files.spellings import as_text
from poolwright.traces.times.zones import spelled

MOST_ROWS = 1_000_000
_LONGEST = 10 * 366 * 86400


def row_starts(start: str, end: str, step: float, zone: tzinfo, now: float) -> Array:
    """Whole steps from `start` up to `end`. Durations count back from the last round time."""
    if step < 1 or not step.is_integer():
        raise InputError("--step must be whole seconds, such as 30s or 5m")
    latest = now // step * step
    first = math.floor(moment(start, "--from", zone, latest))
    last = min(moment(end, "--to", zone, latest), now)
    count = int((last - first) // step)
    if count < 2:
        raise InputError(
            f"{spelled(first, zone)} to {spelled(last, zone)} is less than two steps of "
            f"{format_duration(step)}; give an earlier --from or a shorter --step"
        )
    if count > MOST_ROWS or last - first > _LONGEST:
        raise InputError(
            f"that is over the limit of {MOST_ROWS:,} rows or ten years; "
            "give a later --from or a longer --step"
        )
    return first + step * np.arange(count, dtype=float)


def plain_trace(
    starts: Array, step: float, columns: Mapping[str, Array], zone: tzinfo, covered: Array | None
) -> tuple[str, list[str]]:
    """The CSV, and the notes on it. A step with less than half its data has no row.

    `columns` are the arrivals in the `covered` seconds. If that is None, they are running jobs.
    """
    values = np.array(list(columns.values()))
    known = np.asarray(~np.isnan(values).any(axis=0))
    if covered is not None:
        known &= covered >= step / 2
    if not known.any():
        raise InputError(
            f"Prometheus has no arrivals from {spelled(starts[0], zone)} to "
            f"{spelled(starts[-1] + step, zone)}; try the source settings with `poolwright check`"
        )
    kept, values = starts[known], values[:, known]
    if covered is not None:  # Rounding the running total gives whole arrivals and loses none.
        values = np.diff((values * step / covered[known]).cumsum(axis=1).round(), prepend=0)
    lines = [
        f"{datetime.fromtimestamp(time, UTC):%Y-%m-%dT%H:%M:%SZ},{','.join(map(as_text, row))}\n"
        for time, row in zip(kept.tolist(), values.T.round(4).tolist(), strict=True)
    ]
    notes = [
        f"recorded {counted(len(kept), 'row')} of {format_duration(step)}, from "
        f"{spelled(kept[0], zone)} to {spelled(kept[-1] + step, zone)} {zone}"
    ]
    if not (known[0] and known[-1]):
        notes.append("Prometheus has no data for the rest of the span")
    if holes := gaps(kept, kept + step, zone):
        notes.append(f"Prometheus has {holes}; those times have no row")
    if covered is None:
        notes.append("the source has only gauges, so each row holds the jobs running at once")
    elif partial := int((covered[known] < step - 1e-3).sum()):
        notes.append(f"scaled up {counted(partial, 'row')} with data for only a part of the step")
    return "".join([f"time,{','.join(columns)}\n", *lines]), notes


def save(path: Path, text: str) -> None:
    """A failure leaves an earlier file as it was."""
    try:
        if path.exists() and not path.is_file():  # A pipe or a device cannot be replaced.
            path.write_text(text)
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name}.{os.getpid()}")
        try:
            partial.write_text(text)
            partial.replace(target)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"--output {path}: {error.strerror}") from None
