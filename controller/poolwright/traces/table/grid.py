"""Where each cell of delimited text begins and ends."""

import re
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from poolwright.errors import InputError
from poolwright.traces.table.cells import WIDEST, Bytes, Cells, Mask, Rows

MOST_LINES = 20_000_000
MOST_CELLS = 250_000_000
_BLOCK = 1 << 18
_NEWLINE, _QUOTE, _SPACE, _TAB = b'\n" \t'


@dataclass(frozen=True)
class Grid:
    buffer: Bytes
    starts: NDArray[np.int32]  # of every cell
    ends: NDArray[np.int32]
    first: Rows  # each row's first cell
    widths: Rows

    def __len__(self) -> int:
        return len(self.first)

    def only(self, rows: Mask | Rows) -> "Grid":
        return replace(self, first=self.first[rows], widths=self.widths[rows])

    def cells(self, first: int, last: int) -> Cells:
        """Cells `first` to `last` of each row, as one. It is empty where the row is too short."""
        ends = self.ends.take(self.first + last, mode="clip")
        starts = self.starts.take(self.first + first, mode="clip")
        return Cells(self.buffer, starts, np.where(last < self.widths, ends, starts))

    def texts(self, row: int) -> list[str]:
        span = slice(self.first[row], self.first[row] + self.widths[row])
        cells = Cells(self.buffer, self.starts[span], self.ends[span])
        return [cells.text(index) for index in range(len(cells))]

    def line(self, row: int) -> int:
        return int(np.count_nonzero(self.buffer[: self.starts[self.first[row]]] == _NEWLINE)) + 1


def split(data: bytes, offset: int, delimiter: str, comment: str, name: str) -> Grid:
    """The rows from `offset` on, but for blank ones and comments. A space stands for any run."""
    buffer = np.frombuffer(data + b"\n" + bytes(WIDEST), np.uint8)
    bounds = _bounds(buffer, offset, ord(delimiter), data.find(b'"', offset) >= 0, name)
    if bounds is None:
        mended = data[:offset] + _without_stray_quotes(data[offset:], delimiter)
        return split(mended, offset, delimiter, comment, name)
    starts, ends = bounds
    last = np.flatnonzero(buffer.take(ends) == _NEWLINE)
    widths = np.diff(last, prepend=-1)
    first = last - widths + 1
    begins = starts.take(first)
    filled = (ends.take(last) - begins >= widths) & (buffer.take(begins) != ord(comment))
    grid = Grid(buffer, starts, ends, first, widths)
    return grid if filled.all() else grid.only(filled)


def _bounds(
    buffer: Bytes, offset: int, delimiter: int, quoted: bool, name: str
) -> tuple[NDArray[np.int32], NDArray[np.int32]] | None:
    """None if a quote neither opens nor closes a cell."""
    all_starts, all_ends = [], []
    previous, in_quotes, lines, cells = offset - 1, False, 0, 0
    beside_quote = np.isin(np.arange(256), [0, delimiter, _NEWLINE, _QUOTE, _SPACE])
    for at in range(offset, len(buffer) - WIDEST, _BLOCK):
        block = buffer[at : at + _BLOCK]
        marks = block == _NEWLINE
        lines += int(np.count_nonzero(marks))
        marks |= block == delimiter
        if delimiter == _SPACE:
            marks |= block == _TAB
        if quoted:
            quotes = block == _QUOTE
            inside = np.logical_xor.accumulate(quotes) ^ in_quotes
            places = np.flatnonzero(quotes)
            if not beside_quote[buffer[places + at + 1 - 2 * inside[places]]].all():
                return None
            marks &= ~inside
            in_quotes = bool(inside[-1])
        edges = np.concatenate([[previous], np.flatnonzero(marks) + at]).astype(np.int32)
        starts, ends, previous = edges[:-1] + 1, edges[1:], int(edges[-1])
        if delimiter == _SPACE:
            kept = np.flatnonzero((ends > starts) | (buffer.take(ends) == _NEWLINE))
            starts, ends = starts[kept], ends[kept]
        cells += len(ends)
        if lines > MOST_LINES or cells > MOST_CELLS:
            raise InputError(
                f"{name} is over the limit of {MOST_LINES:,} lines or {MOST_CELLS:,} cells; "
                "export a shorter span, fewer columns or a coarser step"
            )
        all_starts.append(starts)
        all_ends.append(ends)
    return None if in_quotes else (np.concatenate(all_starts), np.concatenate(all_ends))


def _without_stray_quotes(body: bytes, delimiter: str) -> bytes:
    """A quote in a job's name must not swallow the rows up to the next one."""
    edge = re.escape(delimiter).encode()
    pattern = rb'(?<![^%s\n ])"(?:[^"\n]|""){0,4096}+"(?![^%s\n ])|"' % (edge, edge)
    return re.sub(pattern, lambda found: b"`" if found[0] == b'"' else found[0], body)
