"""A column of job lengths or waits: `90`, `1h30m`, `02:03:04` or Slurm's `1-02:03:04`.

A plain number takes its unit from the column's name, or else from the log's own starts and ends.
"""

import re

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files import names
from poolwright.traces.files.cells import Shape, is_missing
from poolwright.traces.files.delimited import SWF
from poolwright.traces.files.names import UNIT_SECONDS, stated_unit, vocabulary, words
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import LONGEST
from poolwright.traces.files.table import Table

_LENGTH_NAMES = (
    "elapsedraw elapsed elapsedtime runtime duration length servicetime executiontime walltime "
    "dur dauer stay lengthofstay run_s running_s service_s execution_s"
)
_WAIT_NAMES = (
    "queuedduration queueduration queuewait wait waittime waitingtime pending pendingtime pendtime "
    "pendingduration timepending queue_s queued_s"
)
_OTHER_SPANS = vocabulary("id queue queued wait pending limit max requested expected estimated")
# These match the shape of a cell, in which every digit is 0.
_CLOCK = re.compile(r"(?:(0+)(?:-|\.| days?,? ))?(0+):(00?)(?::(00?))?(?:[.,](0+))?")
_PART = re.compile(r"(0+(?:\.(0+))?) ?([a-z]+)")


def length_column(table: Table, *, loosely: bool = False) -> int | None:
    """`loosely` also takes a name such as `Parking duration`, which a table of counts may have."""
    if table.hints.length_column:
        return table.find(table.hints.length_column, "--length-column")
    if (column := _named(table, _LENGTH_NAMES)) is not None or not loosely:
        return column
    found = [
        column
        for column in table.of_kind("number", "clock")
        if table.has_word(column, names.LENGTH_WORDS) and not table.has_word(column, _OTHER_SPANS)
    ]
    return found[0] if len(found) == 1 else None


def wait_column(table: Table, taken: list[int]) -> int | None:
    column = _named(table, _WAIT_NAMES)
    return column if column in table.of_kind("number", "clock", besides=taken) else None


def _named(table: Table, choices: str) -> int | None:
    """The column of the first choice that there is. A choice that ends in `_s` needs a unit."""
    filler = {*UNIT_SECONDS, "job", "session", "task", "in"}
    stems = ["".join(word for word in words(name) if word not in filler) for name in table.names]
    for choice in choices.split():
        for column, stem in enumerate(stems):
            if choice == stem or (choice == f"{stem}_s" and stated_unit(table.names[column])):
                return column
    return None


def read_lengths(table: Table, column: int, spans: Array | None = None) -> Array:
    """Seconds, or NaN where unknown. `spans` are what the log's times give, and show the unit."""
    heading = table.heading(column)
    unit = 3600 if "hh:mm" in heading.lower() else stated_unit(heading)
    if table.kinds[column] == "number":
        values = read_numbers(table, column).values
        if unit is None and spans is not None and (both := (values > 0) & (spans > 0)).any():
            ratio = np.median(spans[both] / values[both])
            unit = next((u for u in UNIT_SECONDS.values() if 0.8 < ratio / u < 1.25), None)
        if unit is None and table.layout.form != SWF:
            unit = 1e-3 if _are_milliseconds(table, values) else 1
            table.note(
                f"read column {table.quoted(column)} as {'milli' if unit < 1 else ''}seconds; "
                "to change the unit, end its name with ms, s, min, h or d"
            )
        return values * (unit or 1)
    lengths = np.full(len(table), np.nan)
    for shape in table.cells(column).shapes():
        if not is_missing(shape.text):
            seconds = _seconds(table, shape, unit) if len(shape.text) < LONGEST else None
            if seconds is None:
                problem = "is not a length such as 90, 1h30m or 1-02:03:04; fix it or empty it"
                raise table.cell_error(column, shape.rows[0], problem)
            lengths[shape.rows] = seconds
    return lengths


def _are_milliseconds(table: Table, values: Array) -> bool:
    """Jenkins writes them. So do most logs that have whole numbers beside times in milliseconds."""
    times = [c for c in table.of_kind("number") if table.has_word(c, names.ANY_TIME_WORDS)]
    in_milliseconds = any(re.fullmatch(r"1\d{12}", table.sample(c)[0]) for c in times)
    is_jenkins = "_class" in table.names or (in_milliseconds and table.named("result|building"))
    known = values[values > 0]
    most_take_a_second = (known >= 1000).sum() > len(known) / 2
    return bool(is_jenkins or (in_milliseconds and most_take_a_second)) and not (known % 1).any()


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
