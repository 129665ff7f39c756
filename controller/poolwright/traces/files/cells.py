"""A column's cells, converted without a Python step for each row.

With every digit written as 0, a million cells have a handful of shapes, such as `0000-00-00`.
A regular expression reads each shape once, and numpy reads the digits at the places it found.
"""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from poolwright.model.types import Array

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]

WIDEST = 2048  # bytes of a cell that count; a buffer ends with this much padding
_BLOCK = 1 << 15  # rows at a time, to stay in the processor's cache
_AROUND = " \t\n\"'"
_MISSING = frozenset(
    ("", "-", "--", "?", "na", "n/a", "n/e", "#n/a", "<na>", "nan", "nat", "null", "\\n", "nil",
     "none", "unknown", "undefined", "invalid", "no data")
)  # fmt: skip


def bare(text: str) -> str:
    return text.strip(_AROUND)


def folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).strip().rstrip(".").casefold()


def is_missing(text: str) -> bool:
    return bare(text).lower() in _MISSING


@dataclass(frozen=True)
class Shape:
    """Cells that differ only in their digits."""

    text: str  # one character a byte, with 0 for each digit, and no quotes or padding
    rows: Rows
    chars: Bytes

    def number(self, begin: int, end: int) -> Array:
        """The digits between two places of each cell, as one whole number."""
        total = np.zeros(len(self.rows))
        for place in range(begin, end):
            if self.text[place] == "0":
                total *= 10
                total += self.chars[:, place] - 48
        return total


@dataclass(frozen=True)
class Cells:
    buffer: Bytes
    starts: NDArray[np.int32]
    ends: NDArray[np.int32]

    @classmethod
    def of(cls, text: str) -> "Cells":
        data = text.encode(errors="replace")
        buffer = np.frombuffer(data + bytes(WIDEST), np.uint8)
        return cls(buffer, np.zeros(1, np.int32), np.array([len(data)], np.int32))

    def __len__(self) -> int:
        return len(self.starts)

    def text(self, row: int) -> str:
        cell = self.buffer[self.starts[row] : self.ends[row]][:WIDEST]
        return _unquoted(cell.tobytes())

    def shapes(self) -> Iterator[Shape]:
        for first, chars in self._blocks():
            digits = chars - np.uint8(48)
            masked = chars - digits * (digits < 10)
            for rows in _equal_rows(masked):
                text = masked[rows[0]].tobytes().rstrip(b"\0").decode("latin-1")
                lead = len(text) - len(text.lstrip(_AROUND))
                alike = chars if len(rows) == len(chars) else chars.take(rows, axis=0)
                yield Shape(bare(text), rows + first, alike[:, lead:])

    def labels(self) -> tuple[Rows, list[str]]:
        """Each row's index into the distinct texts, which are `folded`."""
        codes, seen = np.zeros(len(self), np.intp), dict[str, int]()
        for first, chars in self._blocks():
            for rows in _equal_rows(chars):
                text = folded(_unquoted(chars[rows[0]].tobytes().rstrip(b"\0")))
                codes[rows + first] = seen.setdefault(text, len(seen))
        return codes, list(seen)

    def hashes(self) -> NDArray[np.uint64]:
        return np.concatenate([_hashes(chars) for _, chars in self._blocks()])

    def _blocks(self) -> Iterator[tuple[int, Bytes]]:
        """The cells as rows of a matrix, padded with zeros to whole 64-bit words."""
        for first in range(0, len(self), _BLOCK):
            starts = self.starts[first : first + _BLOCK]
            lengths = np.minimum(self.ends[first : first + _BLOCK] - starts, WIDEST)
            width = max(-(-int(lengths.max()) // 8) * 8, 8)
            chars = sliding_window_view(self.buffer, width)[starts]
            chars *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
            yield first, chars


def _unquoted(cell: bytes) -> str:
    text = cell.decode(errors="replace").strip()
    if len(text) > 1 and text[0] == text[-1] == '"':
        return text[1:-1].replace('""', '"').strip()
    return text


def _hashes(chars: Bytes) -> NDArray[np.uint64]:
    """Padding adds nothing, so a cell has the same hash in a block of any width."""
    total = np.zeros(len(chars), np.uint64)
    for word in chars.view(np.uint64).T[::-1]:
        total = (total ^ word) * np.uint64(0x9E3779B97F4A7C15)
        total ^= total >> np.uint64(29)
    return total


def _equal_rows(chars: Bytes) -> list[Rows]:
    words = chars.view(np.uint64)
    if (words[1:] == words[:-1]).all():
        return [np.arange(len(words))]
    # A short hash sorts in linear time. A collision splits a group and never joins two.
    hashes = _hashes(chars)
    short = hashes.astype(np.uint16)
    order = short.argsort(kind="stable")
    if np.count_nonzero(np.diff(hashes[order])) > np.count_nonzero(np.diff(short[order])):
        order = hashes.argsort(kind="stable")
    ordered = words.take(order, axis=0)
    return np.split(order, np.flatnonzero((ordered[1:] != ordered[:-1]).any(axis=1)) + 1)
