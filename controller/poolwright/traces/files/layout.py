"""The separator and the header, worked out from the first lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from itertools import accumulate

from poolwright.errors import InputError
from poolwright.traces.files import names
from poolwright.traces.files.spellings import Kind, kind_of

SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
MOST_COLUMNS = 2000
SWF = "Standard Workload Format"
_SWF_FIELDS = (
    "job_id submit wait run_time processors cpu_time memory requested_processors time_limit "
    "requested_memory status user group executable queue partition preceding_job think_time"
)
_TIME_WORDS = names.TIME_WORDS | names.ARRIVAL_WORDS | names.START_WORDS
_HEAD_BYTES, _HEAD_LINES = 1 << 20, 200


@dataclass(frozen=True)
class Layout:
    form: str
    delimiter: str
    names: list[str]
    units: list[str]  # the row below the names, if it holds no data
    title: str  # the lines above the names
    offset: int  # of the first byte below the names
    joined: tuple[int, ...] = ()  # columns in which a space parts the date from its time of day
    comment: str = "#"


def find_layout(data: bytes, name: str) -> Layout:
    raw = data[:_HEAD_BYTES].split(b"\n")[:_HEAD_LINES]
    lines = [line.decode(errors="replace") for line in raw]
    offsets = [0, *accumulate(len(line) + 1 for line in raw)]
    if swf := _swf(lines, offsets):
        return swf
    stated = re.fullmatch(r'"?sep=(\\t|[ -~\t])"?[,;\t]*', lines[0], re.IGNORECASE)
    delimiters = [stated[1].replace("\\t", "\t")] if stated else [*SEPARATORS, "\n"]
    found = [each for delimiter in delimiters if (each := _try(lines, offsets, delimiter))]
    if not found:
        raise InputError(
            f"{name} has no rows of data; expected a table with a time in each row, such as "
            "time,premium,basic or time,price"
        )
    layout = max(found, key=lambda each: each[0])[1]
    if len(layout.names) > MOST_COLUMNS:
        raise InputError(f"{name} is over the limit of {MOST_COLUMNS:,} columns; export fewer")
    return layout


def _swf(lines: list[str], offsets: list[int]) -> Layout | None:
    fields = _SWF_FIELDS.split()
    for index, line in enumerate(lines):
        if line.strip() and not line.lstrip().startswith(";"):
            cells = line.split()
            if len(cells) != len(fields) or not all(re.fullmatch(r"-?[\d.]+", c) for c in cells):
                return None
            title = "\n".join(lines[:index])
            return Layout(SWF, " ", fields, [], title, offsets[index], comment=";")
    return None


def _try(
    lines: list[str], offsets: list[int], delimiter: str
) -> tuple[tuple[float, ...], Layout] | None:
    """The layout under one separator, and how well it fits."""
    rows = [_cells(line, delimiter) for line in lines]
    kinds = [[kind_of(cell) for cell in row[: MOST_COLUMNS + 1]] for row in rows]
    body = [
        index
        for index, row in enumerate(kinds)
        if {"date", "number"} & set(row) and not lines[index].startswith("#")
    ]
    if not body:
        return None
    late = body[len(body) // 2 :]  # clear of any title
    width = Counter(len(rows[index]) for index in late).most_common(1)[0][0]
    alike = [kinds[index] for index in late if len(rows[index]) == width]
    usual = [Counter(column).most_common(1)[0][0] for column in zip(*alike, strict=True)]
    if "date" not in usual and "number" not in usual:
        usual = alike[0]
    begun = (n for n in body if _is_data(kinds[n], usual) and not _is_title(kinds, n, usual))
    first = next(begun, body[0])
    joined = _joined(usual) if delimiter == " " else ()
    header = _header(rows[:first], lines, width, len(joined))
    form = f"separated by {SEPARATORS.get(delimiter, repr(delimiter))}" if width > 1 else "a list"
    if header is None:
        labels = [""] * (width - len(joined))
        layout = Layout(form, delimiter, labels, [], "\n".join(lines[:first]), offsets[first])
    else:
        labels = rows[header]
        while len(labels) > 1 and not labels[-1]:
            labels = labels[:-1]
        units = rows[header + 1] if header + 1 < first else []
        title = "\n".join(lines[:header])
        layout = Layout(form, delimiter, labels, units, title, offsets[header + 1])
    layout = replace(
        layout,
        names=[label or f"column {n}" for n, label in enumerate(layout.names, 1)],
        joined=joined if len(layout.names) < width else (),
    )
    # A wrong separator cuts through times and numbers, or leaves them stuck to other cells.
    values = sum(kind in ("date", "clock", "number") for kind in usual)
    agrees = header is not None and len(rows[header]) + len(layout.joined) == width
    whole = "date" in usual or "text" not in usual
    last_resort = delimiter == " "
    return (width > 1 or whole, agrees, not last_resort, values / len(usual), width > 1), layout


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.removeprefix("#") if not line.startswith(f"#{delimiter}") else line
    if delimiter == "\n":
        return [line.strip(' "')]
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        row = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except (csv.Error, ValueError):
        return []
    return [cell.strip() for cell in row]


def _is_data(kinds: list[Kind], usual: list[Kind]) -> bool:
    """Whether a row begins like the rest, and is not a line such as `Exported,2025-01-31`."""
    key = usual.index("date" if "date" in usual else "number")
    if len(kinds) <= key or kinds[key] != usual[key] or len(kinds) == 1 < len(usual):
        return False
    return key == 0 or kinds[0] != "text" or (usual[0] == "text" and len(kinds) == len(usual))


def _is_title(kinds: list[list[Kind]], index: int, usual: list[Kind]) -> bool:
    """A line such as `2025-01-31,Demand` has words for numbers, and the names follow it."""
    following = next((row for row in kinds[index + 1 :] if set(row) - {"empty"}), [])
    has_words = ("text", "number") in zip(kinds[index], usual, strict=False)
    return has_words and set(following) - {"empty"} == {"text"} and len(following) == len(usual)


def _joined(usual: list[Kind]) -> tuple[int, ...]:
    pairs = [n for n in range(len(usual) - 1) if usual[n : n + 2] == ["date", "clock"]]
    return tuple(place - before for before, place in enumerate(pairs))


def _header(above: list[list[str]], lines: list[str], width: int, joined: int) -> int | None:
    """The row that looks most like names: not a title, a row of groups or a row of units."""
    ranked = []
    for index, row in enumerate(above):
        fits = len(row) in (width, width - joined)
        timed = any(names.has_word(cell, _TIME_WORDS) for cell in row)
        texts = sum(kind_of(cell) == "text" for cell in row)
        remark = lines[index].startswith(("#", "```", "sep="))
        if texts and (len(row) > 1 or width - joined == 1) and (not remark or (fits and timed)):
            ranked.append((min(texts, width - joined), fits, not remark, timed, index))
    return max(ranked)[-1] if ranked else None
