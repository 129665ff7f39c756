"""A column of numbers, with either decimal mark and any thousands mark.

`1.234` has two readings, but a column has one decimal mark. So the cells that fit only one mark
decide for the rest. Failing that, the other columns decide, and then the sizes of the numbers.
"""

import re
from dataclasses import dataclass

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.files.cells import Shape, is_missing
from poolwright.traces.files.names import quoted
from poolwright.traces.files.spellings import match_number
from poolwright.traces.files.table import Table

_MARKS = {"point": ".", "comma": ","}
_MULTIPLES = {"k": 1e3, "mil": 1e6, "bil": 1e9}
_DIGITS_BY_MARK = {
    mark: re.compile(
        rf"(?:\d*|\d{{1,3}}(?:[{other}' ]\d{{2,3}})*[{other}' ]\d{{3}})(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}

_Found = list[tuple[Shape, re.Match[str]]]


@dataclass(frozen=True)
class Numbers:
    values: Array  # NaN where a cell is empty
    unit: str  # written beside the values, as in `12 req/s`


def read_numbers(table: Table, column: int, *, whole: bool = False) -> Numbers:
    """`whole` says that whole numbers are expected, so that 1.234 may well be 1234."""
    found: _Found = []
    for shape in table.cells(column).shapes():
        match = match_number(shape.text)
        if match and _marks_that_fit(match["digits"]):
            found.append((shape, match))
        elif not is_missing(shape.text):
            raise table.cell_error(column, shape.rows[0], "is not a number; fix it or empty it")
    mark = _decimal_mark(table, column, found, whole)
    values = np.full(len(table), np.nan)
    for shape, match in found:
        if mark not in _marks_that_fit(match["digits"]):
            raise table.cell_error(
                column,
                shape.rows[0],
                f"is not a number with {mark!r} as the decimal mark; fix it or give --decimal",
            )
        values[shape.rows] = _values(shape, match, mark)
    table.refuse(np.abs(values) > 1e20, column, "is too large; fix it or empty it")
    # A shape has one character for each byte, so a sign such as € has to be decoded again.
    units = {m["unit"].encode("latin-1").decode(errors="replace") for _, m in found if m["unit"]}
    if len(units) > 1:
        raise table.error(f"column {quoted(table.names[column])} mixes units; convert it to one")
    if any(match["times"] for _, match in found):
        table.note("numbers such as 1.2 K were rounded on export; export unformatted data instead")
    return Numbers(values, "".join(units))


def _marks_that_fit(digits: str) -> str:
    return "".join(mark for mark, pattern in _DIGITS_BY_MARK.items() if pattern.fullmatch(digits))


def _values(shape: Shape, match: re.Match[str], mark: str) -> Array:
    power = np.array(-len(match["digits"].partition(mark)[2]), dtype=float)
    if match["power"]:
        power = power + shape.number(*match.span("power")) * (-1 if "-" in match["power"] else 1)
    # Dividing by an exact power of ten rounds once, as `float` does.
    values = shape.number(*match.span("digits"))
    values *= 10 ** power.clip(0, 100)
    values /= 10 ** (-power).clip(0, 300)
    values *= _MULTIPLES.get((match["times"] or "").lower(), 1)
    is_negative = match["bracket"] or "-" in (match["sign"], match["inner"], match["trailing"])
    return 0 - values if is_negative else values  # Unlike -values, this never gives -0.0.


def _decimal_mark(table: Table, column: int, found: _Found, whole: bool) -> str:
    if table.hints.decimal:
        return _MARKS[table.hints.decimal]
    votes = {".": 0, ",": 0}
    unclear: _Found = []
    for shape, match in found:
        fits = _marks_that_fit(match["digits"])
        if len(fits) == 1:
            votes[fits] += len(shape.rows)
        elif mark := match["digits"].strip("0' ")[:1]:
            # A number with a thousands mark has no exponent, and does not begin with 0.
            if match["power"] or (shape.chars[:, match.start("digits")] == ord("0")).any():
                votes[mark] += len(shape.rows)
            else:
                unclear.append((shape, match))
    if any(votes.values()) or not unclear:
        return max(votes, key=lambda mark: votes[mark])
    return _mark_of_other_columns(table) or _likely_mark(table, column, found, unclear, whole)


def _mark_of_other_columns(table: Table) -> str | None:
    texts = (text for column in table.of_kind("number") for text in table.sample(column))
    fits = {_marks_that_fit(match["digits"]) for text in texts if (match := match_number(text))}
    certain = fits & {".", ","}
    return certain.pop() if len(certain) == 1 else None


def _likely_mark(table: Table, column: int, found: _Found, unclear: _Found, whole: bool) -> str:
    """Guess the decimal mark where every mark has three digits after it, as in 1.234."""
    shape, match = unclear[0]
    seen = match["digits"].strip("0' ")[0]
    plain = [alike.number(*at.span("digits")) for alike, at in found if at["digits"].isdigit()]
    unmarked = np.concatenate([np.zeros(0), *plain])
    if (unmarked >= 1000).any():  # The column does not mark its thousands.
        return seen
    as_decimals = np.abs(np.concatenate([_values(*pair, seen) for pair in unclear]))
    # A program that trims 12.000 to 12 would also trim 2.950, so there the mark is for thousands.
    is_untrimmed = len(as_decimals) > 4 or (np.round(as_decimals * 1000) % 10 == 0).any()
    nearer_as_thousands = unmarked.max(initial=0) > np.median(as_decimals) * 1000**0.5
    if unmarked.any() and (is_untrimmed or nearer_as_thousands):
        mark = "," if seen == "." else "."
    elif not whole:
        mark = seen
    elif table.layout.separator == "," and not (unmarked.any() and seen == "."):
        mark = "."
    else:
        raise table.cell_error(
            column,
            shape.rows[0],
            "may hold a decimal mark or a thousands mark; give --decimal point or --decimal comma",
        )
    if whole or mark != "." or seen != ".":
        table.note(
            f"read {quoted(table.cells(column).text(shape.rows[0]))} as "
            f"{_values(shape, match, mark)[0]:g}; if that is wrong, give "
            f"--decimal {'comma' if mark == '.' else 'point'}"
        )
    return mark
