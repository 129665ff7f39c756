"""A file as named columns, whatever its form.

Every later step asks the table for its columns, and leaves on it what the user should be told.
"""

import re
from collections import Counter
from collections.abc import Container, Iterable
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from poolwright.errors import InputError
from poolwright.text import to_utf8
from poolwright.traces.files.cells import Cells, Labels, Mask, is_missing
from poolwright.traces.files.content import display_name, over_limit, read_bytes
from poolwright.traces.files.delimited import read_delimited
from poolwright.traces.files.grid import Grid
from poolwright.traces.files.json_records import is_json, read_json
from poolwright.traces.files.layout import MOST_COLUMNS, Layout
from poolwright.traces.files.names import counted, has_word, listed, matching, quoted, squashed
from poolwright.traces.files.spellings import Kind, kind_of
from poolwright.traces.files.workbook import is_workbook, read_workbook
from poolwright.traces.hints import Hints

_SAMPLE = 60


class Table:
    def __init__(self, path: str | Path, hints: Hints, most_bytes: int) -> None:
        self.name = display_name(path)
        self.hints = hints
        self.notes: list[str] = []
        self.reading: dict[str, str] = {}  # for `inspect`, such as "time": "'submit'"
        self._labels: dict[int, Labels] = {}
        self.layout, self._grid = self._read(read_bytes(path, most_bytes), most_bytes)
        self.names = [name or f"column {n}" for n, name in enumerate(self.layout.names, 1)]
        if len(self.names) > MOST_COLUMNS:
            raise over_limit(f"{self.name} is", f"{MOST_COLUMNS:,} columns")
        self.squashed = list(map(squashed, self.names))
        mark = self.layout.comment
        comments = self._grid.begin_with(mark) if mark else np.zeros(len(self), bool)
        if len(rows := np.flatnonzero(comments & (self._grid.widths == len(self.names)))):
            self.note(  # These are as wide as the data, and may be data.
                f"skipped {counted(len(rows), 'row')} as comments, from {self.where(rows[0])}; "
                f"to read them, take out the {mark} that they begin with"
            )
        self.keep(~comments)

    def _read(self, data: bytes, most_bytes: int) -> tuple[Layout, Grid]:
        if is_workbook(data):
            layout, grid, others = read_workbook(data, self.name, self.hints.sheet, most_bytes)
            self.reading["form"] = layout.form
            if others:
                self.note(f"read {layout.form}, and not {listed(others)}; --sheet chooses another")
            return layout, grid
        flags = [value for value in vars(self.hints).values() if isinstance(value, str)]
        named = ",".join(flags).split(",") + [part for pair in self.hints.where for part in pair]
        data, encoding = to_utf8(data, self.name, named)
        if is_json(data):
            layout, grid = read_json(data, self.name, set(named), self.notes)
        else:
            layout, grid = read_delimited(data, self.name)
        self.reading["form"] = f"{layout.form}, {encoding.upper()}"
        return layout, grid

    def __len__(self) -> int:
        return len(self._grid)

    def cells(self, column: int) -> Cells:
        return self._grid.cells(column)

    def labels(self, column: int) -> Labels:
        if column not in self._labels:
            self._labels[column] = self.cells(column).labels()
        return self._labels[column]

    def row(self, row: int) -> list[str]:
        return self._grid.texts(row)

    def keep(self, rows: Mask) -> None:
        if not rows.any():
            raise self.error("it has no rows of data")
        if not rows.all():
            self._grid, self._labels = self._grid.only(rows), {}

    def heading(self, column: int) -> str:
        """A column's name, with its entry in the row of units."""
        return " ".join([self.names[column], *self.layout.units[column : column + 1]])

    def sample(self, column: int) -> list[str]:
        """Some of the values in a column, from all over the file."""
        spread = np.unique(np.linspace(0, len(self) - 1, _SAMPLE).astype(np.intp))
        cells = self._grid.only(spread).cells(column)
        texts = [text for row in range(len(cells)) if not is_missing(text := cells.text(row))]
        if texts:
            return texts
        cells = self.cells(column)  # It is mostly empty, so all of it is searched.
        filled = (shape for shape in cells.shapes() if not is_missing(shape.text))
        return [cells.text(shape.rows[0]) for shape in islice(filled, _SAMPLE)]

    @cached_property
    def kinds(self) -> list[Kind]:
        """What most of each column holds."""
        return [_usual_kind(self.sample(column)) for column in range(len(self.names))]

    def of_kind(self, *kinds: Kind, besides: Container[int | None] = ()) -> list[int]:
        return [n for n, kind in enumerate(self.kinds) if kind in kinds and n not in besides]

    def named(self, *patterns: str) -> list[int]:
        """The columns whose `squashed` names fit, those of the first pattern first."""
        columns = list(enumerate(self.squashed))
        return [n for pattern in patterns for n, name in columns if re.fullmatch(pattern, name)]

    def has_word(self, column: int, words: Iterable[str]) -> bool:
        return has_word(self.names[column], words)

    def find(self, wanted: str, flag: str) -> int:
        found = matching(self.names, wanted)
        if len(found) > 1:
            raise self.error(f"{flag} {quoted(wanted)} fits {self.listed(found)}; give one of them")
        if not found:
            raise self.error(
                f"{flag} {quoted(wanted)} is not a column; there are {listed(self.names)}"
            )
        return found[0]

    def find_all(self, wanted: str, flag: str) -> list[int]:
        """The columns of `A,B`, unless one column has that very name."""
        whole = any(wanted.casefold() in name.casefold() for name in self.names)
        parts = [wanted] if whole else wanted.split(",")
        return list(dict.fromkeys(self.find(part.strip(), flag) for part in parts))

    def listed(self, columns: list[int]) -> str:
        return listed((self.names[column] for column in columns), self.names)

    def quoted(self, column: int) -> str:
        return self.listed([column])

    def check_widths(self) -> None:
        """Refuse a row whose cells may be in the wrong columns."""
        width = len(self.names)
        if self.layout.separator == " " and (short := self._grid.widths < width).any():
            raise self.error(
                f"fewer cells than the {width} columns, and spaces do not show which is empty; "
                "export with another separator (sacct has --parsable)",
                int(short.argmax()),
            )
        longer = np.flatnonzero(self._grid.widths > width)
        grid = self._grid.only(longer)
        for place in range(width, min(int(grid.widths.max(initial=0)), width + 8)):
            for shape in grid.cells(place).shapes():
                if shape.text:
                    raise self.error(
                        f"more cells than the {len(self.names)} columns; name every column, "
                        "and put quotes around a value that holds the separator",
                        longer[shape.rows[0]],
                    )

    def where(self, row: int) -> str:
        """Such as `line 12`."""
        return f"{self.layout.row_word or 'point'} {self.layout.rows_above + self._grid.line(row)}"

    def error(self, problem: str, row: int | None = None) -> InputError:
        if row is None or not self.layout.row_word:
            return InputError(f"{self.name}: {problem}")
        return InputError(f"{self.name}, {self.where(row)}: {problem}")

    def cell_error(self, column: int, row: int, problem: str) -> InputError:
        cell = quoted(self.cells(column).text(row))
        return self.error(f"{cell} in column {quoted(self.names[column])} {problem}", row)

    def refuse(self, wrong: Mask, column: int, problem: str) -> None:
        """Raise an error about the first `wrong` row, if there is one."""
        if wrong.any():
            raise self.cell_error(column, int(wrong.argmax()), problem)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)


def _usual_kind(sample: list[str]) -> Kind:
    votes = Counter(map(kind_of, sample))
    votes["text"] //= 2  # A short file's totals and units must not outvote its data.
    kinds: list[Kind] = ["date", "number", "clock", "text"]
    best = max(kinds, key=lambda kind: votes[kind])
    if votes[best]:
        return best
    return "text" if sample else "empty"
