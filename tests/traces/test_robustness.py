"""Limits, damaged files, and the column-wise converters against Python's own."""

import contextlib
import csv
import gzip
import io
import json
import random
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poolwright.errors import InputError
from poolwright.traces.demand.read import read_demand
from poolwright.traces.files import grid
from poolwright.traces.files.cells import Cells
from poolwright.traces.files.content import read_bytes
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.spellings import match_date
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Hints
from poolwright.traces.summary import demand_summary, price_summary
from poolwright.traces.times.dates import read_dates
from poolwright.traces.times.zones import instants
from tests.support.tables import hourly

SEEDS = [
    hourly("time,premium,basic", "1,2", "3.5,4", "5,6"),
    hourly("time,class,count", "premium,2", "basic,4", "premium,6"),
    'MTU (CET);EUR/MWh\n26.10.2025 02:00 - 03:00;"1,5"\n26.10.2025 02:00 - 03:00;-2\n',
    "JobID|Submit|End|Elapsed\n1|2025-01-31T08:00:00|Unknown|1-02:03:04\n1.0|1738310400|None|1:02\n",
    "date hr n\n20250131 1 5\n20250131 24 6\n",
    "start,end,size\n0,5,1\n7,9,2\n",
    '{"data":{"result":[{"metric":{"__name__":"a_total"},"values":[[1,"2"],[3,"4"]]}]}}',
]
SCRAPS = [*',;|\t "\n#-.:/e09é\0', "", "1e300", "9" * 30, "NaN", "total", "2025-03-30 02:30", "+99"]


def damaged(chance):
    text = chance.choice(SEEDS)
    for _ in range(chance.randint(1, 3)):
        at = chance.randrange(len(text) + 1)
        text = text[:at] + chance.choice(SCRAPS) + text[at + chance.choice([0, 1, 1, 4, 30]) :]
    return text


def test_a_damaged_file_gives_sound_rows_or_our_own_error(read, prices):
    chance, readable = random.Random(1), 0
    for _ in range(600):
        text, values = damaged(chance), chance.choice([None, None, "rates", "counters", "jobs"])
        with contextlib.suppress(InputError):
            json.dumps(price_summary(prices(text)), allow_nan=False)
        with contextlib.suppress(InputError):
            demand = read(text, values=values)
            assert (demand.starts < demand.ends).all(), text
            assert (demand.ends[:-1] <= demand.starts[1:]).all(), text
            assert min(demand.counts["premium"].min(), demand.counts["basic"].min()) >= 0, text
            json.dumps(demand_summary(demand, 60), allow_nan=False)
            readable += 1
    assert readable > 40


def test_a_file_past_the_limit_is_refused_unread(saved):
    path = saved("")
    with path.open("wb") as file:
        file.truncate(2**30 + 1)  # sparse
    with pytest.raises(InputError, match="limit of 1,024 MiB"):
        read_demand(path, Hints())


@pytest.mark.parametrize("members", [1, 8])
def test_the_unpacked_size_counts(saved, members):
    path = saved(gzip.compress(b"0" * (2**21 // members)) * members)
    assert len(read_bytes(path, 2**21)) == 2**21
    with pytest.raises(InputError, match="unpacks to over the limit of 1 MiB"):
        read_bytes(path, 2**20)


@pytest.mark.parametrize("limit", ["MOST_LINES", "MOST_CELLS"])
def test_too_many_lines_or_cells(read, monkeypatch, limit):
    monkeypatch.setattr(grid, limit, 10)
    with pytest.raises(InputError, match="over the limit"):
        read(hourly("time,count", *range(20)))


def test_cells_agree_with_the_csv_module_across_blocks():
    chance = random.Random(1)
    rows = [
        ["x", *("".join(chance.choices('ab,"\n', k=9)) + "z" for _ in "12")] for _ in range(12_000)
    ]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    found = grid.Grid.of(csv.reader(io.StringIO(text.getvalue())), "test")
    codes, labels = found.cells(2).labels()
    assert [labels[code] for code in codes] == [row[2].strip() for row in rows]


def test_numbers_agree_with_float(saved):
    draw = np.random.default_rng(1)
    values = draw.normal(size=40_000) * 10.0 ** draw.integers(-12, 15, 40_000)
    texts = [f"{value:.{n % 15 + 1}g}" for n, value in enumerate(values)]
    table = Table(saved("t,x\n" + "".join(f"0,{text}\n" for text in texts)), Hints(), 2**30)
    np.testing.assert_allclose(read_numbers(table, 1).values, list(map(float, texts)), rtol=3e-16)


@settings(max_examples=150)
@given(
    st.integers(0, 2**32),
    st.sampled_from(["Europe/Berlin", "America/Sao_Paulo", "Australia/Lord_Howe", "Asia/Kolkata"]),
)
def test_local_times_agree_with_zoneinfo(seconds, name):
    local = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=ZoneInfo(name))
    stamps = read_dates(Cells.of(f"{local:%d %b %Y %I:%M:%S %p}"), match_date).start
    found = [each[0] for each in instants(stamps, local.tzinfo)]
    assert found == [local.replace(fold=fold).timestamp() for fold in (0, 1)]


@pytest.mark.parametrize("ending", ["", "\n", "\n\n"])
def test_text_without_quotes_is_split_as_the_csv_module_does(ending):
    text = "".join(random.Random(1).choices("ab1é;;\n", k=200_000)) + "z" + ending
    rows = list(enumerate(csv.reader(io.StringIO(text), delimiter=";"), 1))
    found = grid.Grid.split(text.encode(), b";", "test")
    assert [found.texts(row) for row in range(len(found))] == [row for _, row in rows if any(row)]
    assert found.line(len(found) - 1) == max(number for number, row in rows if any(row))


def test_missing_cells_are_found_among_names_that_all_differ():
    texts = ["runner-1", "", "N/A", "None assigned", "mac", "none-7", "0", "10"]
    cells = grid.Grid.of([["x", text] for text in texts], "test").cells(1)
    assert np.flatnonzero(cells.missing("none assigned")).tolist() == [1, 2, 3]
    assert np.flatnonzero(cells.missing("0")).tolist() == [1, 2, 6]
