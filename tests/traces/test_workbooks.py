import io
import sys
import zipfile
from datetime import UTC, datetime, time, timedelta

import openpyxl
import pytest

from poolwright.errors import InputError
from poolwright.traces.files import workbook
from tests.support.tables import rows, said, unix

START = unix("2025-01-31")
MIDNIGHT = datetime.fromtimestamp(START, UTC).replace(tzinfo=None)
COUNTS = [(1200, 7), (35, 1.125), (4, 2.375)]
EXPECTED = [(START + 3600 * n, START + 3600 * (n + 1), *pair) for n, pair in enumerate(COUNTS)]


def book(**sheets):
    made, data = openpyxl.Workbook(), io.BytesIO()
    made.remove(made.active)
    for name, lines in sheets.items():
        sheet = made.create_sheet(name)
        for line in lines:
            sheet.append(line)
    made.save(data)
    return data.getvalue()


def sheet(names=("Time",), when=lambda n: [MIDNIGHT + timedelta(hours=n)]):
    return [[*names, "Premium", "Basic"], *([*when(n), *pair] for n, pair in enumerate(COUNTS))]


SHEETS = {
    "plain": sheet(),
    "title, margin and totals": [
        [],
        [None, "Demand report"],
        [],
        *([None, *line] for line in sheet()),
        [None, "Total", 1239, 10.5],
    ],
    "date and time apart": sheet(("Date", "Time"), lambda n: [MIDNIGHT.date(), time(n)]),
    "times as text": sheet(when=lambda n: [f"31.01.2025 0{n}:00"]),
    "times that drift": sheet(when=lambda n: [MIDNIGHT + timedelta(hours=n, milliseconds=-4 * n)]),
    "times with no format": sheet(when=lambda n: [45688 + n / 24]),
}


@pytest.mark.parametrize("form", SHEETS)
def test_a_sheet_reads_as_the_clean_table(read, form):
    assert rows(read(book(Data=SHEETS[form]))) == EXPECTED


def test_a_job_log_with_lengths_as_durations(read):
    lengths = [timedelta(minutes=20), timedelta(hours=26, seconds=1)]
    lines = [["Arrival", "Stay"], *([MIDNIGHT + length, length] for length in lengths)]
    assert read(book(Log=lines)).jobs.lengths.tolist() == [1200, 93601]


def test_the_longest_sheet_with_dates_unless_another_is_named(read):
    data = book(
        Notes=[["a remark", n] for n in range(9)], Short=sheet()[:3], Long=sheet(), Empty=[]
    )
    assert rows(read(data)) == EXPECTED and said(read(data), "--sheet")
    assert rows(read(data, sheet="short")) == EXPECTED[:2]
    with pytest.raises(InputError, match="'Notes', 'Short'"):
        read(data, sheet="May")


def test_a_bad_cell_is_named_by_its_row(read):
    lines = [[], [], *sheet(), [MIDNIGHT + timedelta(hours=3), "many", 1]]
    with pytest.raises(InputError, match="row 7: 'many'"):
        read(book(Data=lines))


def test_without_the_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "python_calamine", None)
    with pytest.raises(InputError, match=r"poolwright\[excel\]"):
        read(book(Data=sheet()))


def test_the_unpacked_size_counts(read, monkeypatch):
    data = book(Data=sheet() + [[MIDNIGHT, 1, 1]] * 2000)
    monkeypatch.setattr(workbook, "MOST_BYTES", 3 * len(data))
    with pytest.raises(InputError, match="unpacks to over the limit"):
        read(data)


def test_a_stray_cell_in_the_far_corner(read):
    made, data = openpyxl.Workbook(), io.BytesIO()
    made.active["A1"] = made.active["XFD1048576"] = 1
    made.save(data)
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        read(data.getvalue())


def test_what_is_no_workbook(read):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as packed:
        packed.writestr("trace.csv", "time,count")
    for data, message in (
        (archive.getvalue(), "unpack it"),
        (book(Data=sheet())[:-300], "damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged or protected"),
        (book(Data=[]), "no rows"),
    ):
        with pytest.raises(InputError, match=message):
            read(data)
