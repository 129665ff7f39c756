"""The cells of all rows in one buffer, which takes a tenth of the memory of Python's strings."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from datetime import datetime, time, timedelta
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from poolwright.traces.files.cells import WIDEST, Bytes, Cells, Mask, Rows
from poolwright.traces.files.content import over_limit

MOST_LINES = 20_000_000
MOST_CELLS = 250_000_000
_MOST_BYTES = 3 << 29  # places in the buffer are 32-bit numbers
_BLOCK = 1 << 16  # bytes or rows at a time, to stay in the processor's cache
_BATCH = 500  # rows; with many more alive at once, the garbage collector doubles the time


@dataclass(frozen=True)
class Grid:
    buffer: Bytes  # a zero byte follows each cell
    starts: NDArray[np.int32]  # where each cell begins, and then where the last one ends
    first: NDArray[np.int32]  # each row's first cell
    widths: NDArray[np.int32]
    numbers: NDArray[np.int32]  # each row's place in the file

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], name: str, likely_bytes: int = 0) -> "Grid":
        """Blank rows are left out."""
        buffer, used = np.zeros(likely_bytes + 2 * WIDEST, np.uint8), 0
        sizes, source = array("i"), iter(rows)
        while batch := list(islice(source, _BATCH)):
            text = "\0".join(map("\0".join, batch)).encode(errors="replace")
            sizes.fromlist(list(map(len, batch)))
            check_size(name, len(sizes), 0, used + len(text))
            if (needed := used + len(text) + 1 + WIDEST) > len(buffer):
                buffer = np.append(buffer, np.zeros(needed, np.uint8))
            buffer[used : used + len(text)] = np.frombuffer(text, np.uint8)
            used += len(text) + 1
        widths = np.array(sizes, np.int32).clip(1)
        edges = np.append(np.int32(0), widths.cumsum(dtype=np.int32))
        check_size(name, len(widths), edges[-1])
        starts, found = np.zeros(edges[-1] + 1, np.int32), 1
        for at in range(0, used, _BLOCK):
            after = np.flatnonzero(buffer[at : min(at + _BLOCK, used)] == 0) + (at + 1)
            starts[found : found + len(after)] = after
            found += len(after)
        grid = cls(buffer, starts, edges[:-1], widths, np.arange(len(widths), dtype=np.int32))
        filled = np.diff(starts[edges]) > widths
        return grid if filled.all() else grid.only(filled)

    def __len__(self) -> int:
        return len(self.first)

    def only(self, rows: Mask | Rows) -> "Grid":
        return replace(
            self, first=self.first[rows], widths=self.widths[rows], numbers=self.numbers[rows]
        )

    def begin_with(self, character: str) -> Mask:
        return np.asarray(self.buffer[self.starts[self.first]] == ord(character))

    def cells(self, column: int) -> Cells:
        """A cell is empty where its row is too short."""
        starts, ends = np.empty((2, len(self)), np.int32)
        for at in range(0, len(self), _BLOCK):  # In blocks, the indexes take little memory.
            rows = slice(at, at + _BLOCK)
            places = self.first[rows] + np.minimum(column, self.widths[rows] - 1)
            ends[rows] = self.starts.take(places + 1) - 1
            starts[rows] = np.where(
                column < self.widths[rows], self.starts.take(places), ends[rows]
            )
        return Cells(self.buffer, starts, ends)

    def texts(self, row: int) -> list[str]:
        edges = self.starts[self.first[row] :][: self.widths[row] + 1]
        cells = Cells(self.buffer, edges[:-1], edges[1:] - 1)
        return [cells.text(index) for index in range(len(cells))]

    def line(self, row: int) -> int:
        """Counted from 1. A quoted cell may hold line ends of its own."""
        within = np.count_nonzero(self.buffer[: self.starts[self.first[row]]] == ord("\n"))
        return int(self.numbers[row] + within) + 1


def as_text(value: object) -> str:
    """A value of JSON or of a workbook, spelt so that it reads back as the same."""
    if isinstance(value, str):
        return plain(value[:WIDEST].replace("\0", "").replace("\n", " "))
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text  # not thousands
    if isinstance(value, datetime):  # a sheet's times drift by fractions of a second
        return f"{value + timedelta(seconds=0.5)}"[:19]
    if isinstance(value, time):
        seconds = value.second + value.microsecond / 1e6
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=seconds)
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, list):  # such as a runner's labels
        return as_text(",".join(each for each in value if isinstance(each, str)))
    return "" if value is None or isinstance(value, dict) else str(value)


def plain(text: str) -> str:
    """Replace typographic spaces, dashes and apostrophes with those of ASCII."""
    if not text.isascii():
        for fancy, usual in zip("\xa0\u202f\u2009\u2212\u2013\u2014\u2019", "   ---'", strict=True):
            text = text.replace(fancy, usual)
    return text


def check_size(name: str, lines: int, cells: int, size: int = 0) -> None:
    if lines > MOST_LINES or cells > MOST_CELLS or size > _MOST_BYTES:
        raise over_limit(f"{name} is", f"{MOST_LINES:,} lines or {MOST_CELLS:,} cells")
