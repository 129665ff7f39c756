"""One sheet of an Excel workbook as a table.

The library fills the whole rectangle up to a sheet's last cell, so a small file can take gigabytes.
An .xlsx file is therefore measured before the library sees it.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any

from poolwright.errors import InputError
from poolwright.traces.files.content import too_large
from poolwright.traces.files.grid import Grid
from poolwright.traces.files.layout import HEAD_ROWS, Layout, table_of_values
from poolwright.traces.files.names import listed, matching, quoted
from poolwright.traces.files.spellings import as_text, kind_of

MOST_BYTES = 512 << 20
MOST_CELLS = 20_000_000
_ZIP, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""[<:]c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _XLS))


def read_workbook(
    data: bytes, name: str, wanted: str | None, most_bytes: int
) -> tuple[Layout, Grid, list[str]]:
    """The sheet that --sheet names, or else the longest with dates; and the other sheets' names."""
    if data.startswith(_ZIP):
        _check_size(data, name, min(most_bytes, MOST_BYTES))
    try:
        from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum
    except ImportError:
        raise InputError(
            f"{name} is a workbook, which needs python-calamine; install the extra with "
            'pip install "poolwright[excel]", or save the sheet as CSV'
        ) from None
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        shown = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
        choices = [_named(book.sheet_names, wanted, name)] if wanted else shown
        sheet = max(map(book.get_sheet_by_name, choices), key=_rank)
        form = f"sheet {quoted(sheet.name)} of a workbook"
        layout, grid = table_of_values(sheet.to_python(), name, form, (sheet.start or (0, 0))[0])
    except InputError:
        raise
    except (CalamineError, ValueError, OverflowError) as error:
        raise _unreadable(name, str(error)) from None
    return layout, grid, [other for other in choices if other != sheet.name]


def _named(sheets: list[str], wanted: str, name: str) -> str:
    found = matching(sheets, wanted)
    if len(found) != 1:
        raise InputError(f"{name}: --sheet {quoted(wanted)} must name one of {listed(sheets)}")
    return sheets[found[0]]


def _rank(sheet: Any) -> tuple[bool, int]:
    head = sheet.to_python(nrows=HEAD_ROWS)
    dated = sum(any(kind_of(as_text(cell)) == "date" for cell in row) for row in head)
    return dated > len(head) / 4, sheet.height


def _check_size(data: bytes, name: str, most: int) -> None:
    unpacked = 0
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if "xl/workbook.xml" not in archive.namelist():
            raise InputError(
                f"{name} is a zip archive, but no .xlsx workbook; unpack it, or save the sheet as "
                ".xlsx or CSV"
            )
        if sum(member.file_size for member in archive.infolist()) > most:
            raise too_large(f"{name} unpacks to", most)
        for member in archive.infolist():
            member.file_size = most + 1  # Read to the real end, whatever size the archive states.
            height = width = 0
            for block in _blocks(archive, member):
                unpacked += len(block)
                if unpacked > most:
                    raise too_large(f"{name} unpacks to", most)
                if cells := _FILLED_CELL.findall(block):
                    columns, rows = zip(*cells, strict=True)
                    height = max(height, *map(int, set(rows)))
                    width = max(width, *map(_column_number, set(columns)))
                if height * width > MOST_CELLS:
                    raise InputError(
                        f"{name} has a sheet of {height:,} rows by {width:,} columns, over the "
                        f"limit of {MOST_CELLS:,} cells; delete stray cells, or save it as CSV"
                    )
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError) as error:
        raise _unreadable(name, str(error)) from None


def _blocks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """The member's text in parts that seldom end inside a tag."""
    with archive.open(member) as stream:
        while block := stream.read(1 << 20):
            ahead = stream.peek(256)[:256] if isinstance(stream, zipfile.ZipExtFile) else b""
            yield block + stream.read(ahead.find(b">") + 1)


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _unreadable(name: str, cause: str) -> InputError:
    return InputError(
        f"{name} is a damaged or protected workbook ({quoted(cause)}); "
        "save it again without a password, or as CSV"
    )
