"""Text with a separator between its cells, which is worked out from the first lines."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import pairwise

from poolwright.errors import InputError
from poolwright.traces.files.grid import Grid, check_size, plain
from poolwright.traces.files.layout import HEAD_ROWS, Layout, find_layout, no_table

SWF = "Standard Workload Format"
_SWF_FIELDS = (
    "job_id submit wait run_time processors cpu_time memory requested_processors time_limit "
    "requested_memory status user group executable queue partition preceding_job think_time"
)
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "pipes", ",": "commas", " ": "spaces"}
_DATE_AND_TIME = re.compile(r"(?<!\S)\d+[-/.]\w+[-/.]\d+ +\d\d?:\d\d\S*")
_RULER = re.compile(r" *-{2,}( +-{2,})+ *")  # under the names, it shows each column's width
_LONGEST_CELL = 1 << 24


@dataclass(frozen=True)
class _Dialect:
    separator: str  # a space stands for any run of them; a line end, for one cell a line
    whole_times: bool = False  # the space between a date and its time of day separates nothing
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
            return line.split()  # a cell is wider than its column
        return [line[begin:end].strip() for begin, end in pairwise((*self.cuts, None))]

    def layout(self, lines: list[str]) -> Layout | None:
        bare = (re.sub(rf"^#(?!{re.escape(self.separator)})", "", line) for line in lines)
        rows = [[cell.strip() for cell in next(self.rows([line]), [])] for line in bare]
        name = _SEPARATORS.get(self.separator, repr(self.separator))
        found = find_layout(rows, lines, "fixed widths" if self.cuts else f"separated by {name}")
        return found and replace(
            found,
            form=found.form if len(found.names) > 1 else "a list",
            separator=self.separator,
        )


def read_delimited(data: bytes, name: str) -> tuple[Layout, Grid]:
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    data = data if data.isascii() else plain(data.decode()).encode()
    lines = data[: 1 << 20].decode(errors="replace").split("\n")[:HEAD_ROWS]
    found = _swf(lines) or _best_fit(lines)
    if not found:  # the first rows of a job log may all lack a time
        found = _best_fit(lines + data[-(1 << 16) :].decode(errors="replace").split("\n")[1:][-20:])
    if not found or found[0].rows_above > len(lines):
        raise no_table(name)
    layout, dialect = found
    check_size(name, data.count(b"\n"), data.count(dialect.separator.encode()))
    if layout.form != SWF and b'\n"#' not in data:  # in quotes, as in "#12", it is data
        layout = replace(layout, comment="#")

    def grid(text: bytes, *, strict: bool) -> Grid:
        body = io.TextIOWrapper(io.BytesIO(text), "utf-8", "replace", newline="\n")
        for _ in range(layout.rows_above):
            body.readline()
        return Grid.of(dialect.rows(body, strict=strict), name, len(text))

    try:
        try:
            return layout, grid(data, strict=True)
        except csv.Error:
            return layout, grid(_without_stray_quotes(data, dialect.separator), strict=False)
    except csv.Error:
        raise InputError(f"{name} has a cell of over 16 MiB; export fewer columns") from None


def _swf(lines: list[str]) -> tuple[Layout, _Dialect] | None:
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
    if stated := re.fullmatch(r'"?sep=(\\t|[ !#-~\t])"?[,;\t]*', lines[0], re.IGNORECASE):
        dialects = [_Dialect(stated[1].replace("\\t", "\t"))]

    def rank(found: tuple[Layout, _Dialect]) -> tuple[float, ...]:
        """Spaces are the last resort, since they split almost any line."""
        (plausible, named, exactly, *rest), dialect = found[0].fit, found[1]
        spaces = dialect.separator == " "
        agrees = exactly if spaces else named
        return plausible, agrees, bool(dialect.cuts), not spaces, dialect.whole_times, *rest

    found = [(layout, dialect) for dialect in dialects if (layout := dialect.layout(lines))]
    return max(found, key=rank, default=None)


def _without_stray_quotes(data: bytes, separator: str) -> bytes:
    """A quote in a job's name must not swallow the rows up to the next one."""
    edge = re.escape(separator).encode()
    pattern = rb'(?<![^%s\n ])"(?:[^"\n]|""){0,4096}+"(?![^%s\n ])|"' % (edge, edge)
    return re.sub(pattern, lambda found: b"`" if found[0] == b'"' else found[0], data)
