"""The cells of all rows in one buffer, which takes a tenth of the memory of Python's strings."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from poolwright.traces.files.cells import WIDEST, Bytes, Cells, Mask, Rows
from poolwright.traces.files.content import over_limit

MOST_LINES = 20_000_000
MOST_CELLS = 250_000_000
_MOST_BYTES = 3 << 29  # Places in the buffer are 32-bit numbers.
_BLOCK = 1 << 16  # bytes or rows at a time, to stay in the processor's cache
_BATCH = 500  # rows; with many more alive at once, the garbage collector doubles the time


@dataclass(frozen=True)
class Grid:
    buffer: Bytes  # a zero byte follows each cell
    starts: NDArray[np.int32]  # where each cell begins, and then where the last one ends
    first: NDArray[np.int32]  # each row's first cell, as an index into `starts`
    widths: NDArray[np.int32]  # the number of cells in each row
    numbers: NDArray[np.int32]  # each row's place in the file

    @classmethod
    def of(cls, rows: Iterable[Sequence[str]], name: str) -> "Grid":
        text, widths, source = bytearray(), array("i"), iter(rows)
        while batch := list(islice(source, _BATCH)):
            text += "\0".join(map("\0".join, batch)).encode(errors="replace") + b"\0"
            widths.fromlist(list(map(len, batch)))
            check_size(name, lines=len(widths), size=len(text))
        return cls._indexed(text, np.array(widths, np.int32).clip(1), name)

    @classmethod
    def split(cls, lines: bytes, separator: bytes, name: str) -> "Grid":
        """The grid of text that has no quotes. This is several times quicker than `csv`."""
        other_bytes = bytes(set(range(256)) - {*separator, *b"\n"})
        marks = np.frombuffer(lines.translate(None, other_bytes) + b"\n", np.uint8)
        widths = np.diff(np.flatnonzero(marks == ord("\n")), prepend=-1).astype(np.int32)
        text, to_zeros = bytearray(), bytes.maketrans(separator + b"\n", b"\0\0")
        for at in range(0, len(lines), _BLOCK):  # In blocks, this needs no second copy.
            text += lines[at : at + _BLOCK].translate(to_zeros)
        text += b"\0"
        return cls._indexed(text, widths, name)

    @classmethod
    def _indexed(cls, text: bytearray, widths: NDArray[np.int32], name: str) -> "Grid":
        """Finds the cells of `text` by the zero bytes that end them, and leaves out blank rows."""
        edges = np.append(np.int32(0), widths.cumsum(dtype=np.int32))
        check_size(name, cells=edges[-1])
        used = len(text)
        text += bytes(WIDEST)
        buffer = np.frombuffer(text, np.uint8)
        starts, found = np.zeros(edges[-1] + 1, np.int32), 1
        for at in range(0, used, _BLOCK):
            after = np.flatnonzero(buffer[at : min(at + _BLOCK, used)] == 0) + (at + 1)
            starts[found : found + len(after)] = after
            found += len(after)
        grid = cls(buffer, starts, edges[:-1], widths, np.arange(len(widths), dtype=np.int32))
        filled = np.diff(starts[edges]) > widths  # A blank row has only its zero bytes.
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
            has_cell = column < self.widths[rows]
            ends[rows] = self.starts.take(places + 1) - 1
            starts[rows] = np.where(has_cell, self.starts.take(places), ends[rows])
        return Cells(self.buffer, starts, ends)

    def texts(self, row: int) -> list[str]:
        edges = self.starts[self.first[row] :][: self.widths[row] + 1]
        cells = Cells(self.buffer, edges[:-1], edges[1:] - 1)
        return [cells.text(index) for index in range(len(cells))]

    def line(self, row: int) -> int:
        """Counted from 1. A quoted cell may hold line ends of its own."""
        within = np.count_nonzero(self.buffer[: self.starts[self.first[row]]] == ord("\n"))
        return int(self.numbers[row] + within) + 1


def check_size(name: str, *, lines: int = 0, cells: int = 0, size: int = 0) -> None:
    if lines > MOST_LINES or cells > MOST_CELLS or size > _MOST_BYTES:
        raise over_limit(f"{name} is", f"{MOST_LINES:,} lines or {MOST_CELLS:,} cells")
