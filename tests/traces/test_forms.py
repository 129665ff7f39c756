"""Every way of saving a table gives the rows of the clean one."""

import gzip
from datetime import UTC, datetime, timedelta, timezone

import pytest

from poolwright.errors import InputError
from tests.support.tables import hourly, rows, said, unix

START = unix("2025-01-31T22:00")
COUNTS = [(1200, 7), (35, 0), (1234567, 980), (4, 12.5)]
EXPECTED = [(START + 3600 * n, START + 3600 * (n + 1), *pair) for n, pair in enumerate(COUNTS)]
HEADER = "time,premium,basic"


def lines(time="{:%Y-%m-%d %H:%M:%S}".format, number=str, separator=","):
    return [
        separator.join([time(datetime.fromtimestamp(start, UTC)), number(premium), number(basic)])
        for start, _, premium, basic in EXPECTED
    ]


def table(header=HEADER, separator=",", **spelling):
    return "\n".join([header.replace(",", separator), *lines(separator=separator, **spelling), ""])


def marked(thousands, decimal):
    return lambda number: f"{number:,}".translate({ord(","): thousands, ord("."): decimal})


CLEAN, BODY = table(), "\n".join(lines()) + "\n"
FORMS = {
    "clean": CLEAN,
    "semicolons": table(separator=";"),
    "tabs": table(separator="\t"),
    "pipes": table(separator="|"),
    "a space": table(separator=" "),
    "aligned with spaces": table(separator="    ").replace("\n2", "\n  2"),
    "spaces and quoted times": table(separator=" ", time='"{:%Y-%m-%d %H:%M}"'.format),
    "spaces and decimal commas": table(separator=" ", number=marked("", ",")),
    "a space after each comma": table(separator=", "),
    "all in quotes": "".join(f'"{line}"\n'.replace(",", '","') for line in CLEAN.split("\n")[:-1]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "german numbers": table(separator=";", number=marked(".", ",")),
    "french numbers": table(separator=";", number=marked("\u202f", ",")),
    "swiss numbers": table(separator=";", number=marked("\u2019", ".")),
    "english thousands": table(number='"{:,}"'.format),
    "exponents": table(number="{:.6E}".format),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "code page": f"Überblick für Köln\n{CLEAN}".encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "title": f"Demand, by hour, 2025\n\n{CLEAN}",
    "dated title": f"2025-02-03,Demand,report\n{CLEAN}",
    "padded title": f"Demand report,,\n,,\n{CLEAN}",
    "details": f"Exported,2025-02-03\nRows,4\n{CLEAN}",
    "comments": f"# it's a \"test\n{CLEAN}# the end, 2025\n",
    "commented header": f"# {table(separator=' ')}",
    "sep line": f"sep=;\n{table(separator=';')}",
    "groups and units": f"When,Arrivals,\n{HEADER}\n,jobs,jobs\n{BODY}",
    "blank rows": CLEAN.replace("\n", "\n\n,,\n   \n"),
    "totals": f"{CLEAN}Total,1235806,999.5\n",
    "unlabelled totals": f"{CLEAN},1235806,999.5\n",
    "totals in another language": f"{CLEAN}Yhteensä,1235806,999.5\n",
    "psql": f" time | premium | basic\n---+---+---\n{BODY.replace(',', ' | ')}(4 rows)\n",
    "colours": CLEAN.replace("time", "\x1b[1;32mtime\x1b[0m"),
    "capitals": table("TIME,Premium,BASIC"),
    "longer names": table("Timestamp,premium_arrivals,Basic jobs"),
    "pandas index": table(",premium,basic"),
    "out of order": "\n".join([HEADER, *lines()[2:], *lines()[1::-1]]),
    "two exports joined": CLEAN + CLEAN,
    "a stray quote": CLEAN.replace("basic", "basic,note").replace(",7\n", ',7,a 5" disk\n'),
    "a quoted line end": CLEAN.replace("basic", "basic,note").replace(",7\n", ',7,"a,\nb"\n'),
}
INDIA = timezone(timedelta(hours=5.5))
TIMES = {
    **{
        form: lambda time, form=form: time.strftime(form)
        for form in (
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y-%m-%dT%H:%M:%S.0000000",
            "%Y-%m-%d %H:%M:%S+00",
            "%Y-%m-%d %H:%M:%S UTC",
            "%Y-%m-%d %H:%M:%S +0000 UTC",
            "%Y-%m-%d %H",
            "%Y/%m/%d %H:%M",
            "%d.%m.%Y %H:%M",
            "%d.%m.%y %H.%M",
            "%d/%m/%Y %H:%M",
            "%m/%d/%Y %I:%M:%S %p",
            "%b %d, %Y %I:%M %p",
            "%d %B %Y %H:%M",
            "%d/%b/%Y:%H:%M:%S +0000",
            "%a, %d %b %Y %H:%M:%S GMT",
            "%a %b %d %H:%M:%S %Y",
            "%Y%m%dT%H%M%SZ",
            "%Y%m%d%H",
            "%Y%m%d%H%M%S",
        )
    },
    "offset": lambda time: time.astimezone(INDIA).isoformat(),
    "unpadded": lambda time: f"{time.month}/{time.day}/{time:%y} {time.hour}:00",
    "seconds": lambda time: f"{time.timestamp()}",
    "milliseconds": lambda time: f"{time.timestamp() * 1000:.0f}",
    "nanoseconds": lambda time: f"{time.timestamp() * 1e9:.0f}",
    "spreadsheet days": lambda time: f"{time.timestamp() / 86400 + 25569:.8f}",
    "interval": lambda t: f"{t:%d.%m.%Y %H:%M} - {t + timedelta(hours=1):%d.%m.%Y %H:%M}",
    "iso interval": lambda t: f"{t.isoformat()}/{(t + timedelta(hours=1)).isoformat()}",
    "short interval": lambda t: f"{t:%Y-%m-%d %H:%M}-{t + timedelta(hours=1):%H:%M}",
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_reads_as_the_clean_file(read, form):
    assert rows(read(FORMS[form])) == EXPECTED


@pytest.mark.parametrize("separator", ",;")
@pytest.mark.parametrize("form", TIMES)
def test_a_spelling_of_time_reads_as_the_clean_file(read, form, separator):
    def cell(time):
        text = TIMES[form](time)
        return f'"{text}"' if separator in text else text

    assert rows(read(table(time=cell, separator=separator))) == EXPECTED


@pytest.mark.parametrize(
    ("names", "time"),
    [
        ("day,hr", lambda t: f"{t:%Y-%m-%d},{t.hour}"),
        ("Date,Time", "{:%d.%m.%Y,%H:%M}".format),
        ("Date,Hour", lambda t: f"{t:%Y%m%d},{t.hour + 1}"),
        ("Date,Hours", lambda t: f"{t:%d-%m-%Y,%H} - {(t.hour + 1) % 24:02}"),
        ("Date,Hour Ending", lambda t: f"{t:%m/%d/%Y},{t.hour + 1:02}:00"),
    ],
)
def test_date_and_hour_in_two_columns(read, names, time):
    text = table(f"{names},premium,basic", time=time)
    assert rows(read(text)) == rows(read(text, time_column=names)) == EXPECTED


@pytest.mark.parametrize(("name", "step"), [("t", 60), ("time_ms", 0.06), ("minute", 3600)])
def test_relative_times(read, name, step):
    demand = read(f"{name},premium,basic\n0,1,2\n60,3,4\n")
    assert rows(demand) == [(0, step, 1, 2), (step, 2 * step, 3, 4)]
    assert said(demand, "1970-01-01")


def test_a_file_with_no_header_loses_no_row(read):
    assert rows(read(BODY, premium_column="2", basic_column="3")) == EXPECTED


def test_a_flag_shows_the_code_page(read):
    text = table("время,первый,второй").encode("cp1251")
    assert rows(read(text, premium_column="Первый", basic_column="второй")) == EXPECTED


def test_day_or_month_first_needs_the_flag(read):
    text = "time,premium,basic\n01/02/2025 00:00,1,2\n01/02/2025 01:00,3,4\n"
    with pytest.raises(InputError, match=r"line 2: '01/02/2025 00:00'.*--date-order"):
        read(text)
    assert read(text, date_order="dmy").start == unix("2025-02-01")
    assert read(text, date_order="mdy").start == unix("2025-01-02")


def test_decimal_or_thousands_mark_needs_the_flag(read):
    text = "time;count\n2025-01-31;1.234\n2025-02-01;2.500\n"
    with pytest.raises(InputError, match=r"line 2: '1.234'.*--decimal"):
        read(text)
    assert read(text, decimal="comma", premium_share=1).counts["premium"].tolist() == [1234, 2500]
    assert read(text, decimal="point", premium_share=1).counts["premium"].tolist() == [1.234, 2.5]


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["987", "1.234"], [987, 1234]),
        (["12", "2.950"], [12, 2950]),
        (["2000", "1.125"], [2000, 1.125]),
        (["0.125", "1.125"], [0.125, 1.125]),
    ],
)
def test_the_other_numbers_settle_a_mark(read, cells, values):
    assert read(hourly("time,count", *cells), premium_share=1).counts["premium"].tolist() == values


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (
            CLEAN.replace(",35,", ",about 35,"),
            "line 3: 'about 35' in column 'premium' is not a number",
        ),
        (CLEAN.replace(",35,", ",inf,"), "line 3: 'inf'"),
        (CLEAN.replace(",35,", ",1e999,"), "line 3: .* too large"),
        (CLEAN.replace(",35,", ",-35,"), "line 3: .* negative"),
        (CLEAN.replace(",35,", ",3,5,"), "line 3: more cells"),
        (CLEAN.replace(",35,", ',"3,5",').replace("1200", "1.5").replace(",4,", ",4.5,"), "line 3"),
        (CLEAN.replace(",35,", ',"35,'), "line 3"),
        (CLEAN.replace("01-31 23", "02-30 23"), "line 3: .* is not a time"),
        (CLEAN.replace("2025-01-31 23:00:00", ""), "line 3: .* is not a time"),
        (CLEAN.replace("2025-01-31 22:00:00", "soon"), "line 2: .* is not a time"),
        (CLEAN.replace("2025-01-31 22:00:00", "2025-01-31 22:xx"), "line 2: .* is not a time"),
        (CLEAN.replace("23:00:00", "22:00:00"), "line 3: .*again.*line 2.*--values jobs"),
        (table("time,a,b"), "'a', 'b'.*--premium-column.*--count-column"),
        (table(separator=" ").replace(" 35 ", "  "), "line 3: fewer cells"),
        ("", "no rows"),
        (HEADER, "no rows"),
        (b"PK\x03\x04....", "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-12], "gzip"),
    ],
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)
