"""`poolwright inspect`, and with it the flags that replay and dry-run share."""

import gzip
import io
import sys

import pytest

from poolwright.traces.demand.read import EXAMPLE
from tests.support.environment import public_trace
from tests.support.example_trace import example_csv
from tests.support.tables import hourly, unix

BIKES = "--time-column dteday,hr --premium-column registered --basic-column casual"


@pytest.mark.parametrize(
    ("name", "flags", "start", "total"),
    [
        ("wikipedia-2016-01.csv", "--count-column sum_req", "2016-01-01", 5_536_487_588),
        (
            "wikipedia-2016-01.csv",
            "--count-column SUM_REQ --premium-share 0.545",
            "2016-01-01",
            5_536_487_588,
        ),
        ("bike-sharing-hourly.csv", "", "2011-01-01", 2_672_662 + 620_017),
        ("nasa-http-1995.csv", "", "1995-07-01", 3_461_612),
        ("azure-llm-2023-code.csv", "", "2023-11-16T18:17:03.979960", 8_819),
        ("nasa-ipsc-1993.swf.gz", "", "1993-10-01T00:00:03-07:00", 18_239),
    ],
)
def test_totals_of_real_traces(cli, name, flags, start, total):
    found = cli("inspect", public_trace(f"{name}"), *flags.split(), "--json").json()
    assert found["premium_arrivals"] + found["basic_arrivals"] == total
    assert unix(found["start"]) == unix(start)


def test_bikes_by_class_with_their_missing_hours(cli):
    result = cli("inspect", public_trace("bike-sharing-hourly.csv"), *BIKES.split(), "--json")
    found = result.json()
    assert (found["premium_arrivals"], found["basic_arrivals"]) == (2_672_662, 620_017)
    assert found["gap_seconds"] == 165 * 3600
    assert "--gaps zero" in result.err


def test_a_year_of_real_prices(cli):
    found = cli("inspect", public_trace("entsoe-day-ahead-2019.csv"), "--prices", "--json").json()
    assert (found["count"], found["gaps"], found["start"]) == (8760, 0, "2018-12-31T23:00:00+00:00")
    assert (found["min_price_per_kwh"], found["max_price_per_kwh"]) == (-0.09001, 0.12146)


def test_a_real_grafana_export_agrees_with_pandas(cli):
    import pandas as pd

    path = public_trace("grafana-export.csv")
    flags = ["--premium-column", "worker1", "--basic-column", "worker2", "--gaps", "zero"]
    found, frame = cli("inspect", path, *flags, "--json").json(), pd.read_csv(path)
    assert found["premium_arrivals"] == pytest.approx(frame.worker1.sum())
    assert found["basic_arrivals"] == pytest.approx(frame.worker2.sum())
    assert "'worker2', 'worker1'" in cli("inspect", path).err


def test_the_example_is_its_generators_output_and_says_so(cli):
    assert EXAMPLE.read_text() == example_csv()
    result = cli("inspect", "example", "--json")
    assert result.json()["mean_load_erlangs"] == pytest.approx(550, rel=0.03)
    assert "generated" in result.err


def test_text_shows_the_columns_the_totals_and_the_gap(cli, saved):
    out = cli("inspect", saved(hourly("When,Premium,Basic", "0,0", "1000,400", ",", "500,100"))).out
    for text in ("'When'", "1,500 premium", "500 basic", "1 gap of 1h from 2025-01-31 02:00"):
        assert text in out
    assert "▁▁██  ▄▄" in out


def test_a_job_log_gets_suggestions_that_are_valid_settings(cli, saved):
    path = saved("time,duration\n" + "".join(f"{n * n % 9973},{n % 3 * 600}\n" for n in range(900)))
    flags = cli("inspect", path).out.split("suggested")[1].split()
    assert "farm.mean_job_length=10m" in flags and len(flags) == 6
    assert cli("inspect", path, *flags).code == 0


def test_gzip_on_standard_input(cli, monkeypatch):
    packed = gzip.compress(hourly("time,premium,basic", "1,2", "3,4").encode())
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    assert cli("inspect", "-", "--json").json()["basic_arrivals"] == 6


@pytest.mark.parametrize(
    ("flags", "start", "premium"),
    [
        ("--from 2025-01-31T01:00 --to 2025-01-31T03:00", "01:00", 6),
        ("--from 2025-01-31T00:30Z", "00:30", 14.5),
        ("--from 2h", "02:00", 12),
        ("--to 1h --scale 10", "00:00", 70),
        ("--mean-load 25", "00:00", 20),
        ("--mean-load 25 --set farm.mean_job_length=1h", "00:00", 50),
        ("--set control.timezone=America/Sao_Paulo --from 2025-01-31T01:00", "04:00", 14),
        ("--set control.timezone=Asia/Tokyo --timezone=-01:00", "01:00", 15),
    ],
)
def test_cutting_scaling_and_zones(cli, saved, flags, start, premium):
    path = saved(hourly("time,premium,basic", "1,1", "2,2", "4,4", "8,8"))
    found = cli("inspect", path, *flags.split(), "--json").json()
    assert (found["start"], found["premium_arrivals"]) == (f"2025-01-31T{start}:00+00:00", premium)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--scale 2 --mean-load 5", "keep one"),
        ("--scale 0", "--scale"),
        ("--mean-load nan", "--mean-load"),
        ("--premium-share 54", "--premium-share"),
        ("--from 2030-01-01", "runs from 2025-03-03"),
        ("--to 01/02/2025", "--to"),
        ("--timezone Mars/Olympus", "--timezone"),
        ("--time-column premium,basic,time", "--time-column"),
        ("--premium-column basic --basic-column basic", "twice"),
        ("--values jobs --count-column basic", "keep one kind"),
    ],
)
def test_wrong_flags(cli, flags, message):
    result = cli("inspect", "example", *flags.split())
    assert result.code == 2 and message in result.err


def test_a_file_that_is_not_there(cli, tmp_path):
    for path in (tmp_path / "none.csv", tmp_path):
        result = cli("inspect", path)
        assert result.code == 2 and str(path) in result.err
