"""Where each cell of delimited text begins and ends."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from poolwright.errors import InputError
from poolwright.traces.files.cells import WIDEST, Bytes, Cells, Mask, Rows

MOST_LINES = 20_000_000
MOST_CELLS = 250_000_000
_BLOCK = 1 << 18
_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'


@dataclass(frozen=True)
class Grid:
    buffer: Bytes
    starts: NDArray[np.int32]  # of every cell
    ends: NDArray[np.int32]
    first: NDArray[np.int32]  # each row's first cell
    widths: NDArray[np.int32]

    def __len__(self) -> int:
        return len(self.first)

    def only(self, rows: Mask | Rows) -> "Grid":
        return replace(self, first=self.first[rows], widths=self.widths[rows])

    def cells(self, first: int, last: int) -> Cells:
        """Cells `first` to `last` of each row, as one. It is empty where the row is too short."""
        starts, ends = np.empty((2, len(self)), np.int32)
        for at in range(0, len(self), _BLOCK):  # whole columns would need as much again to index
            rows = slice(at, at + _BLOCK)
            starts[rows] = self.starts.take(self.first[rows] + first, mode="clip")
            closes = self.ends.take(self.first[rows] + last, mode="clip")
            ends[rows] = np.where(last < self.widths[rows], closes, starts[rows])
        return Cells(self.buffer, starts, ends)

    def texts(self, row: int) -> list[str]:
        span = slice(self.first[row], self.first[row] + self.widths[row])
        cells = Cells(self.buffer, self.starts[span], self.ends[span])
        return [cells.text(index) for index in range(len(cells))]

    def line(self, row: int) -> int:
        return int(np.count_nonzero(self.buffer[: self.starts[self.first[row]]] == _NEWLINE)) + 1


class _StrayQuoteError(Exception):
    """A quote neither opens nor closes a cell."""


def split(data: bytes, offset: int, delimiter: str, comment: str, name: str) -> Grid:
    """The rows from `offset` on, but for blank ones and comments. A space stands for any run."""
    padding = np.frombuffer(b"\n" + bytes(WIDEST), np.uint8)
    buffer = np.concatenate([np.frombuffer(data, np.uint8), padding])  # numpy asks for huge pages
    lines = data.count(b"\n", offset) + 1
    # Every cell has room here, and a page that is never written costs nothing.
    starts, ends = np.empty((2, min(len(buffer), MOST_CELLS)), np.int32)
    first, widths = np.empty((2, min(lines, MOST_LINES)), np.int32)
    cells = rows = row_begins = 0
    try:
        for opens, closes in _blocks(buffer, offset, ord(delimiter), data.find(b'"', offset) >= 0):
            if lines > MOST_LINES or cells + len(opens) > MOST_CELLS:
                raise InputError(
                    f"{name} is over the limit of {MOST_LINES:,} lines or {MOST_CELLS:,} cells; "
                    "export a shorter span, fewer columns or a coarser step"
                )
            starts[cells : cells + len(opens)], ends[cells : cells + len(opens)] = opens, closes
            edges = np.append(row_begins, cells + 1 + np.flatnonzero(buffer[closes] == _NEWLINE))
            begins, sizes = starts[edges[:-1]], np.diff(edges)
            filled = (ends[edges[1:] - 1] - begins >= sizes) & (buffer[begins] != ord(comment))
            new = slice(rows, rows + int(np.count_nonzero(filled)))
            first[new], widths[new] = edges[:-1][filled], sizes[filled]
            cells, rows, row_begins = cells + len(opens), new.stop, edges[-1]
    except _StrayQuoteError:
        mended = data[:offset] + _without_stray_quotes(data[offset:], delimiter)
        return split(mended, offset, delimiter, comment, name)
    return Grid(buffer, starts[:cells], ends[:cells], first[:rows], widths[:rows])


def _blocks(
    buffer: Bytes, offset: int, delimiter: int, quoted: bool
) -> Iterator[tuple[Rows, Rows]]:
    """The starts and the ends of the cells that end in each block of bytes."""
    previous, in_quotes = offset - 1, False
    beside_quote = np.isin(np.arange(256), [0, delimiter, _NEWLINE, _QUOTE, _SPACE])
    for at in range(offset, len(buffer) - WIDEST, _BLOCK):
        block = buffer[at : at + _BLOCK]
        marks = (block == _NEWLINE) | (block == delimiter)
        if delimiter == _SPACE:
            marks |= block == _TAB
        if quoted:
            quotes = block == _QUOTE
            inside = np.logical_xor.accumulate(quotes) ^ in_quotes
            places = np.flatnonzero(quotes)
            if not beside_quote[buffer[places + at + 1 - 2 * inside[places]]].all():
                raise _StrayQuoteError
            marks &= ~inside
            in_quotes = bool(inside[-1])
        edges = np.append(previous, np.flatnonzero(marks) + at)
        starts, ends, previous = edges[:-1] + 1, edges[1:], int(edges[-1])
        if delimiter == _SPACE:
            kept = np.flatnonzero((ends > starts) | (buffer[ends] == _NEWLINE))
            starts, ends = starts[kept], ends[kept]
        yield starts, ends
    if in_quotes:
        raise _StrayQuoteError


def _without_stray_quotes(body: bytes, delimiter: str) -> bytes:
    """A quote in a job's name must not swallow the rows up to the next one."""
    edge = re.escape(delimiter).encode()
    pattern = rb'(?<![^%s\n ])"(?:[^"\n]|""){0,4096}+"(?![^%s\n ])|"' % (edge, edge)
    return re.sub(pattern, lambda found: b"`" if found[0] == b'"' else found[0], body)
