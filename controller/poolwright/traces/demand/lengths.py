"""A column of job lengths: `90`, `1h30m`, `02:03:04` or Slurm's `1-02:03:04`."""

import re

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Shape, is_missing
from poolwright.traces.files.delimited import SWF
from poolwright.traces.files.names import UNIT_SECONDS, stated_unit
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import LONGEST
from poolwright.traces.files.table import Table

_CLOCK = re.compile(r"(?:(0+)(?:-|\.| days?,? ))?(0+):(00?)(?::(00?))?(?:[.,](0+))?")
_PART = re.compile(r"(0+(?:\.(0+))?) ?([a-z]+)")


def read_lengths(table: Table, column: int) -> Array:
    """Seconds, or NaN where a length is unknown."""
    unit = stated_unit(table.heading(column))
    if table.kinds[column] == "number":
        if unit is None and table.layout.form != SWF:
            table.note(
                f"read column {table.listed([column])} as seconds; "
                "to change the unit, end its name with ms, s, min, h or d"
            )
        return read_numbers(table, column).values * (unit or 1)
    lengths = np.full(len(table), np.nan)
    for shape in table.cells(column).shapes():
        if not is_missing(shape.text):
            seconds = _seconds(table, shape, unit) if len(shape.text) < LONGEST else None
            if seconds is None:
                problem = "is not a length such as 90, 1h30m or 1-02:03:04; mend it or empty it"
                raise table.cell_error(column, shape.rows[0], problem)
            lengths[shape.rows] = seconds
    return lengths


def _seconds(table: Table, shape: Shape, unit: float | None) -> Array | None:
    text = shape.text.lower()
    if clock := _CLOCK.fullmatch(text):
        days, first, second, third, part = (shape.number(*clock.span(n)) for n in range(1, 6))
        part /= 10 ** len(clock[5] or "")
        if clock[1] or clock[4] or unit == 3600:
            return days * 86400 + first * 3600 + second * 60 + third + part
        table.note("read lengths such as 12:34 as minutes and seconds, as Slurm writes them")
        return first * 60 + second + part
    if re.fullmatch(r"0+(\.0+)?", text):
        return shape.number(0, len(text)) / 10.0 ** len(text.partition(".")[2]) * (unit or 1)
    if text.startswith("p"):  # ISO 8601, as in P1DT2H; an M before the T would be months
        text = "" if "m" in text.partition("t")[0] else re.sub("[pt]", " ", text)
    parts = list(_PART.finditer(text))
    if not parts or _PART.sub("", text).strip(" ,") or any(p[3] not in UNIT_SECONDS for p in parts):
        return None
    amounts = [shape.number(*p.span(1)) / 10 ** len(p[2] or "") * UNIT_SECONDS[p[3]] for p in parts]
    return np.asarray(np.sum(amounts, axis=0))
