"""Where the names of the columns are among the first rows, and where the data begins.

Exports put titles, comments and rows of units above their data. So the later rows are taken to show
what data looks like, the first row like them begins it, and the names are looked for above that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import mode
from typing import NamedTuple

from poolwright.errors import InputError
from poolwright.traces.files import names
from poolwright.traces.files.grid import Grid
from poolwright.traces.files.spellings import Kind, as_text, kind_of

MOST_COLUMNS = 2000
HEAD_ROWS = 200


class Fit(NamedTuple):
    """How well a separator fits. A wrong one cuts through values, or leaves them stuck together."""

    is_table: bool = False  # and not just one column of text
    names_match: bool = False  # the header is as wide as the data
    names_suffice: bool = False  # or wider, as when a row's last empty cells are left out
    share_of_values: float = 0  # the share of the columns that hold numbers or times
    has_several_columns: bool = False


@dataclass(frozen=True)
class Layout:
    form: str
    names: list[str]
    units: list[str]  # the row below the names, if it holds no data
    title: str  # the lines above the names
    rows_above: int  # the title and the names
    separator: str = ""  # of delimited text
    comment: str = ""  # the character that begins one
    row_word: str = "line"  # what a message calls a row; empty if rows cannot be pointed to
    fit: Fit = Fit()  # noqa: RUF009


def no_table(name: str) -> InputError:
    return InputError(
        f"{name} has no rows of data; expected a table with a time in each row, such as "
        "time,arrivals or time,price"
    )


def table_of_values(
    rows: Sequence[Sequence[object]], name: str, form: str, skipped: int = 0
) -> tuple[Layout, Grid]:
    """A table from rows that are already split. `skipped` counts the empty rows above them."""
    head = [[as_text(value).strip() for value in row] for row in rows[:HEAD_ROWS]]
    layout = find_layout(head, [" ".join(row) for row in head], form)
    if layout is None:
        raise no_table(name)
    grid = Grid.of((list(map(as_text, row)) for row in rows[layout.rows_above :]), name)
    return replace(layout, rows_above=layout.rows_above + skipped, row_word="row"), grid


def find_layout(rows: list[list[str]], lines: list[str], form: str) -> Layout | None:
    """`lines` are the `rows` before they were split."""
    kinds = [[kind_of(cell) for cell in row[: MOST_COLUMNS + 1]] for row in rows]
    valued = [
        index
        for index, row in enumerate(kinds)
        if {"date", "number"} & set(row) and not lines[index].startswith("#")
    ]
    if not valued:
        return None
    later = valued[len(valued) // 2 :]  # The later half holds no title.
    width = mode(len(rows[index]) for index in later)
    alike = [kinds[index] for index in later if len(rows[index]) == width]
    usual = [mode(column) for column in zip(*alike, strict=True)]
    if "date" not in usual and "number" not in usual:
        usual = alike[0]
    data = (n for n in valued if _is_data(kinds[n], usual) and not _is_title(kinds, n, usual))
    first = next(data, valued[0])
    header = _header(rows[:first], lines, width)
    name_count = 0 if header is None else len(rows[header])
    fit = Fit(
        is_table=width > 1 or "text" not in usual,
        names_match=name_count == width,
        names_suffice=name_count == width or name_count > width > 1,
        share_of_values=1 - usual.count("text") / (len(usual) - usual.count("empty")),
        has_several_columns=width > 1,
    )
    if header is None:
        return Layout(form, [""] * width, [], "\n".join(lines[:first]), first, fit=fit)
    labels = list(rows[header])
    while len(labels) > 1 and not labels[-1]:
        labels.pop()
    units = rows[header + 1] if header + 1 < first and header + 1 not in valued else []
    return Layout(form, labels, units, "\n".join(lines[:header]), header + 1, fit=fit)


def _is_data(kinds: list[Kind], usual: list[Kind]) -> bool:
    """Whether a row begins like the rest, and is not a line such as `Exported,2025-01-31`."""
    key = usual.index("date" if "date" in usual else "number")
    if len(kinds) <= key or kinds[key] != usual[key] or len(kinds) == 1 < len(usual):
        return False
    begins_with_text = key > 0 and kinds[0] == "text"
    return not begins_with_text or (usual[0] == "text" and len(kinds) == len(usual))


def _is_title(kinds: list[list[Kind]], index: int, usual: list[Kind]) -> bool:
    """A title such as `2025-01-31,Demand` has text where data has numbers, and names follow."""
    following = next((row for row in kinds[index + 1 :] if set(row) - {"empty"}), [])
    has_words = ("text", "number") in zip(kinds[index], usual, strict=False)
    return has_words and set(following) - {"empty"} == {"text"} and len(following) == len(usual)


def _header(above: list[list[str]], lines: list[str], width: int) -> int | None:
    """The row that looks most like names: not a title, a row of groups or a row of units."""
    ranked = []
    for index, row in enumerate(above):
        fits = len(row) == width
        names_a_time = any(names.has_word(cell, names.ANY_TIME_WORDS) for cell in row)
        texts = sum(kind_of(cell.strip("-+=")) == "text" for cell in row)
        is_comment = lines[index].startswith(("#", "```", "sep="))
        if texts and (len(row) > 1 or width == 1) and (not is_comment or (fits and names_a_time)):
            ranked.append((min(texts, width), fits, not is_comment, names_a_time, index))
    return max(ranked)[-1] if ranked else None
