"""A column's cells, converted without a Python step for each row.

With every digit written as 0, a million cells have a handful of shapes, such as `0000-00-00`.
A regular expression reads each shape once, and numpy reads the digits at the places it found.
"""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from poolwright.model.types import Array

Rows = NDArray[np.intp]
Mask = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Labels = tuple[Rows, list[str]]  # each row's index into the distinct texts, and those texts

WIDEST = 2048  # Only this many bytes of a cell are read. A buffer ends with as much padding.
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
    chars: Bytes  # the bytes of those cells, a row for each

    def number(self, begin: int, end: int) -> Array:
        """The digits between two places of each cell, as one whole number."""
        total = np.zeros(len(self.rows))
        for place in range(begin, end):
            if self.text[place] == "0":
                total *= 10
                total += self.chars[:, place] - ord("0")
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

    @property
    def filled(self) -> Mask:
        return self.ends > self.starts

    def text(self, row: int) -> str:
        cell = self.buffer[self.starts[row] : self.ends[row]][:WIDEST]
        return cell.tobytes().decode(errors="replace").strip()

    def shapes(self) -> Iterator[Shape]:
        for first, chars in self._blocks():
            digits = chars - ord("0")  # Other bytes wrap around, and so come to 10 or more.
            masked = chars - digits * (digits < 10)
            for rows in _equal_rows(masked.view(np.uint64)):
                text = masked[rows[0]].tobytes().rstrip(b"\0").decode("latin-1")
                lead = len(text) - len(text.lstrip(_AROUND))
                alike = chars if len(rows) == len(chars) else chars.take(rows, axis=0)
                yield Shape(bare(text), rows + first, alike[:, lead:])

    def raw(self) -> Iterator[bytes]:
        blocks = (chars.view(f"S{chars.shape[1]}").ravel().tolist() for _, chars in self._blocks())
        return chain.from_iterable(blocks)

    def labels(self) -> Labels:
        """Texts that are equal once `folded` are one label."""
        spellings = defaultdict[bytes, int](count().__next__)  # It numbers each new key.
        codes = np.fromiter(map(spellings.__getitem__, self.raw()), np.intp, len(self))
        labels: dict[str, int] = {}
        texts = (folded(spelling.decode(errors="replace")) for spelling in spellings)
        label_of = np.array([labels.setdefault(text, len(labels)) for text in texts], np.intp)
        return label_of[codes], list(labels)

    def missing(self, placeholder: str) -> Mask:
        """The cells that are missing or hold `placeholder`, which has no digit but 0."""
        # A million names may all differ, but nearly all have a digit and need not be decoded.
        found = np.concatenate([(chars - ord("1") > 8).all(axis=1) for _, chars in self._blocks()])
        codes, labels = Cells(self.buffer, self.starts[found], self.ends[found]).labels()
        found[found] = np.array([is_missing(text) or text == placeholder for text in labels])[codes]
        return found

    def _blocks(self) -> Iterator[tuple[int, Bytes]]:
        """The cells as rows of a matrix, padded with zeros to whole 64-bit words."""
        for first in range(0, len(self), _BLOCK):
            starts = self.starts[first : first + _BLOCK]
            lengths = np.minimum(self.ends[first : first + _BLOCK] - starts, WIDEST)
            width = 8 * max(math.ceil(lengths.max() / 8), 1)
            chars = sliding_window_view(self.buffer, width)[starts]
            # Row n of this triangle has n ones, so it blanks what follows a cell of n bytes.
            chars *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
            yield first, chars


def _equal_rows(words: NDArray[np.uint64]) -> list[Rows]:
    """The row numbers of a matrix, in groups of equal rows."""
    if (words[1:] == words[:-1]).all():
        return [np.arange(len(words))]
    order = np.lexsort(words.T)
    ordered = words.take(order, axis=0)
    return np.split(order, np.flatnonzero((ordered[1:] != ordered[:-1]).any(axis=1)) + 1)
