"""Text with a separator between its cells.

Few files say what their separator is, and `csv.Sniffer` is misled by titles and decimal commas. So
the first lines are split in each likely way, and the split that looks most like a table wins.
"""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from poolwright.errors import InputError
from poolwright.traces.files.grid import Grid, check_size
from poolwright.traces.files.layout import HEAD_ROWS, Layout, find_layout, no_table
from poolwright.traces.files.spellings import with_ascii_marks

SWF = "Standard Workload Format"
_SWF_FIELDS = (
    "job_id submit wait run_time processors cpu_time memory requested_processors time_limit "
    "requested_memory status user group executable queue partition preceding_job think_time"
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_DATE_AND_TIME = re.compile(r"(?<!\S)\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*")
_RULER = re.compile(r" *-{2,}( +-{2,})+ *")  # Dashes under the names show the columns' widths.
_STATED_SEPARATOR = re.compile(r'"?sep=(\\t|[ !#-~\t])"?[,;\t]*', re.IGNORECASE)  # Excel's line
_LONGEST_CELL = 1 << 24


@dataclass(frozen=True)
class _Dialect:
    separator: str  # A space stands for any run of spaces, and a line end for one cell a line.
    whole_times: bool = False  # whether a date and its time of day are one cell despite the space
    cuts: tuple[int, ...] = ()  # where each column begins, if they have fixed widths

    def rows(self, lines: Iterable[str], *, strict: bool = False) -> Iterator[list[str]]:
        if self.cuts:
            return map(self._cut, lines)
        if self.separator == "\n":
            return ([line.strip(' "\n')] for line in lines)
        if self.separator == " ":
            lines = (line.expandtabs().strip() for line in lines)
        if self.whole_times:
            lines = (_DATE_AND_TIME.sub(r'"\g<0>"', line) for line in lines)
        return csv.reader(lines, delimiter=self.separator, skipinitialspace=True, strict=strict)

    def _cut(self, line: str) -> list[str]:
        if any(line[cut - 1 : cut].strip() for cut in self.cuts[1:]):
            return line.split()  # A cell is wider than its column.
        return [line[begin:end].strip() for begin, end in pairwise((*self.cuts, None))]

    def layout(self, lines: list[str]) -> Layout | None:
        # The names may be in a comment, as in `#time,count`. But a lone # is itself a name.
        uncommented = (re.sub(rf"^#(?!{re.escape(self.separator)})", "", line) for line in lines)
        rows = [[cell.strip() for cell in next(self.rows([line]), [])] for line in uncommented]
        name = _SEPARATORS.get(self.separator, repr(self.separator))
        found = find_layout(rows, lines, "fixed widths" if self.cuts else f"separated by {name}")
        if found and len(found.names) <= 1:
            found = replace(found, form="a list")
        return found and replace(found, separator=self.separator)


def read_delimited(data: bytes, name: str) -> tuple[Layout, Grid]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    data = data if data.isascii() else with_ascii_marks(data.decode()).encode()
    head = data[: 1 << 20].decode(errors="replace").split("\n")[:HEAD_ROWS]
    found = _swf(head) or _best_fit(head)
    if not found:  # The first rows of a job log may all lack a time.
        tail = data[-(1 << 16) :].decode(errors="replace").split("\n")[1:]
        found = _best_fit(head + tail[-20:])
    if not found or found[0].rows_above > len(head):
        raise no_table(name)
    layout, dialect = found
    check_size(name, lines=data.count(b"\n"), cells=data.count(dialect.separator.encode()))
    if layout.form != SWF and b'\n"#' not in data:  # In quotes, as in "#12", a # is data.
        layout = replace(layout, comment="#")
    body = b"".join(data.split(b"\n", layout.rows_above)[layout.rows_above :])
    try:
        return layout, _grid(body, dialect, name)
    except csv.Error:
        raise InputError(f"{name} has a cell of over 16 MiB; export fewer columns") from None


def _grid(body: bytes, dialect: _Dialect, name: str) -> Grid:
    separator = dialect.separator.encode()
    is_padded = b" " in body and (body[:1] == b" " or b"\n " in body or separator + b" " in body)
    if separator not in b" \n" and b'"' not in body and not is_padded:
        return Grid.split(body, separator, name)

    def lines(text: bytes) -> Iterable[str]:
        return io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="\n")

    try:
        return Grid.of(dialect.rows(lines(body), strict=True), name)
    except csv.Error:
        return Grid.of(dialect.rows(lines(_without_stray_quotes(body, separator))), name)


def _swf(lines: list[str]) -> tuple[Layout, _Dialect] | None:
    """A log in the Standard Workload Format has no header, but always the same 18 numbers."""
    fields = _SWF_FIELDS.split()
    first = next((n for n, line in enumerate(lines) if line.strip()[:1] not in ("", ";")), 0)
    cells = lines[first].split()
    if len(cells) != len(fields) or not all(re.fullmatch(r"-?[\d.]+", cell) for cell in cells):
        return None
    return Layout(SWF, fields, [], "\n".join(lines[:first]), first, " ", ";"), _Dialect(" ")


def _best_fit(lines: list[str]) -> tuple[Layout, _Dialect] | None:
    dialects = [_Dialect(separator) for separator in (*_SEPARATORS, "\n")]
    if any(map(_DATE_AND_TIME.search, lines)):
        dialects.append(_Dialect(" ", whole_times=True))
    if ruler := next(filter(_RULER.fullmatch, lines[1:]), None):
        cuts = [dashes.start() for dashes in re.finditer("-+", ruler)]
        dialects = [_Dialect(" ", cuts=(0, *cuts[1:])), *dialects]
    if stated := _STATED_SEPARATOR.fullmatch(lines[0]):
        dialects = [_Dialect(stated[1].replace("\\t", "\t"))]

    def rank(found: tuple[Layout, _Dialect]) -> tuple[float, ...]:
        """Spaces are the last resort, since they split almost any line."""
        fit, dialect = found[0].fit, found[1]
        by_spaces = dialect.separator == " "
        return (
            fit.is_table,
            fit.names_match if by_spaces else fit.names_suffice,
            bool(dialect.cuts),
            not by_spaces,
            dialect.whole_times,
            fit.share_of_values,
            fit.has_several_columns,
        )

    found = [(layout, dialect) for dialect in dialects if (layout := dialect.layout(lines))]
    return max(found, key=rank, default=None)


def _without_stray_quotes(data: bytes, separator: bytes) -> bytes:
    """A quote in a job's name must not swallow the rows up to the next one."""
    edge = re.escape(separator)
    # This matches a whole quoted cell, which is kept, or else a single quote, which is replaced.
    pattern = rb'(?<![^%s\n ])"(?:[^"\n]|""){0,4096}+"(?![^%s\n ])|"' % (edge, edge)
    return re.sub(pattern, lambda found: b"`" if found[0] == b'"' else found[0], data)
