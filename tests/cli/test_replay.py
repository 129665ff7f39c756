import csv
import math
import sys

import numpy as np
import pytest

from poolwright.policies.table import POLICIES
from poolwright.replay.rivals.two_pools import RIVALS
from tests.support.environment import public_trace
from tests.support.replays import write_trace

SMALL = ("--set", "farm.servers=60", "--set", "farm.mean_job_length=1h")
QUICK = (*SMALL, "--policy", "always-on")


@pytest.fixture
def trace(tmp_path):
    """Two days around 20 premium and 10 basic jobs an hour."""
    return write_trace(tmp_path / "t.csv", [(25, 15)] * 12 + [(15, 5)] * 24 + [(25, 15)] * 12)


def price_file(path, day, prices):
    times = np.datetime64(f"{day}T00:00:00") + 3600 * np.arange(len(prices))
    rows = (f"{time}Z,{price}\n" for time, price in zip(times, prices, strict=True))
    path.write_text("time,price_per_kwh\n" + "".join(rows))
    return path


def test_every_policy_and_rival_meets_the_same_jobs_and_is_ranked(cli, trace):
    result = cli("replay", trace, *SMALL, "--json").json()
    figures = list(result["policies"].values())
    assert set(result["policies"]) == {*POLICIES, *RIVALS, "lookahead-1m"}
    assert all(math.isfinite(value) for each in figures for value in each.values())
    nets = [each["net_revenue"] for each in figures]
    assert nets == sorted(nets, reverse=True)
    assert len({(each["premium_arrivals"], each["basic_arrivals"]) for each in figures}) == 1
    assert np.ptp([each["net_revenue"] + each["waste"] for each in figures]) < 1e-9


def test_the_table_ends_in_the_verdict_and_says_what_was_assumed(cli, trace):
    result = cli("replay", trace, *SMALL, "--policy", "static,always-on,optimal")
    header = next(line for line in result.out.splitlines() if "Policy" in line)
    for title in ("Net revenue", "Waste", "Energy", "Penalties", "Premium lost", "Starts"):
        assert title in header
    assert "earned most" in result.out.splitlines()[-1]
    assert "control.policy: optimal" in result.out.splitlines()[-1]
    assert all(word in result.out for word in ("Simulated", "Poisson", "untuned", "--tune"))
    assert "first quarter" in result.err and "--warmup" in result.err


def test_a_renter_sees_their_own_money_and_no_electricity(cli, trace):
    rented = ("--set", "farm.server_cost_per_hour=0.02", "--set", "energy.price_per_kwh=0")
    result = cli("replay", trace, *QUICK, *rented, "--warmup", "0", "--set", "basic.fee_per_hour=1")
    assert "Up to 60 servers run, for 0.02 an hour in rent. A premium" in result.out
    assert "a basic job earns 1.\n" in result.out
    assert "Rent" in result.out
    assert not any(word in result.out + result.err for word in ("Energy", "electricity", "default"))
    assert "fees are the defaults" in cli("replay", trace, *QUICK).out


def test_a_winning_rival_is_named_with_what_would_even_the_comparison(cli, trace):
    result = cli("replay", trace, *SMALL, "--policy", "always-on,hpa-stock", "--json").json()
    assert (result["best"], result["best_policy"]) == ("hpa-stock", "always-on")
    assert result["verdict"].startswith("The rival hpa-stock, deciding every 15s to our 2h,")
    assert "control.policy: always-on" in result["verdict"]
    assert result["verdict"].endswith("keep it.")
    assert any("lookahead-1m" in note and "farm.boot_time" in note for note in result["notes"])


def test_seeds_repeat_differ_and_give_a_mean_with_an_interval(cli, trace):
    def figures(*flags):
        return cli("replay", trace, *QUICK, "--json", *flags).json()["policies"]["always-on"]

    nets = [figures("--seed", seed)["net_revenue"] for seed in (5, 6, 7)]
    together = figures("--seed", 5, "--seeds", 3)
    assert len(set(nets)) == 3
    assert together["net_revenue"] == pytest.approx(np.mean(nets), abs=1e-12)
    half = 4.302653 * np.std(nets, ddof=1) / math.sqrt(3)  # Student's t, two degrees of freedom
    assert together["net_revenue_high"] - together["net_revenue_low"] == pytest.approx(2 * half)


def test_tuning_helps_the_rivals_and_leaves_ours_alone(cli, trace):
    flags = ("replay", trace, *SMALL, "--policy", "hpa,optimal", "--json")
    usual, tuned = cli(*flags).json()["policies"], cli(*flags, "--tune").json()["policies"]
    assert tuned["hpa"]["waste"] < usual["hpa"]["waste"]
    assert tuned["optimal"] == usual["optimal"]


def test_kept_counts_are_said_and_exact(cli, trace):
    result = cli("replay", trace, *QUICK, "--keep-counts", "--warmup", "0", "--json").json()
    figures = result["policies"]["always-on"]
    assert (figures["premium_arrivals"], figures["basic_arrivals"]) == (960, 480)
    assert "Poisson" not in str(result["method"]) and "recorded counts" in str(result["method"])


@pytest.mark.parametrize("flags", [["--no-spill"], ["--arrivals-only"], ["--length-spread", 2]])
def test_a_flag_reaches_the_simulation(cli, trace, flags):
    base = ("replay", trace, *SMALL, "--set", "control.epoch=30m", "--policy", "isolated", "--json")
    assert cli(*base).json()["policies"] != cli(*base, *flags).json()["policies"]


def test_a_job_log_earns_its_own_lengths_and_names_the_setting_for_them(cli, tmp_path):
    log = tmp_path / "jobs.csv"
    rows = (f"2025-01-06T{hour:02}:00:00Z,premium,600\n" for hour in range(24))
    log.write_text("time,class,length\n" + "".join(rows))
    result = cli("replay", log, "--policy", "always-on", "--warmup", "0", "--json")
    assert result.json()["policies"]["always-on"]["fees"] == pytest.approx(24 / 6 * 0.03)
    assert "--set farm.mean_job_length=10m" in result.err

    def sized(*flags):
        result = cli("replay", log, "--policy", "optimal", "--json", *flags)
        return result.json()["policies"], "policies are told" in result.err

    assert sized() == sized("--set", "farm.mean_job_length=10m")
    figures, warned = sized("--set", "farm.mean_job_length=2.5h")
    assert warned and figures != sized()[0]


def test_the_decisions_are_written_as_csv(cli, trace, tmp_path):
    path = tmp_path / "decisions.csv"
    cli("replay", trace, *SMALL, "--policy", "optimal,buffer", "--seeds", 2, "--decisions", path)
    rows = list(csv.DictReader(path.read_text().splitlines()))
    regular = [row for row in rows if not row["reason"].startswith(("provisional", "early"))]
    assert [row["policy"] for row in regular] == ["optimal"] * 23 + ["buffer"] * 23
    first = regular[0]
    assert first["time"] == "2025-01-06T02:00:00+00:00"
    assert f"{first['premium_servers']} premium + {first['basic_servers']} basic" in first["reason"]


def test_progress_shows_where_standard_error_is_no_terminal(cli, trace, monkeypatch):
    monkeypatch.setattr("poolwright.cli.output.FIRST_LINE_SECONDS", 0)
    assert "replaying: " in cli("replay", trace, *QUICK).err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "farm.servers=5000"], "--mean-load 2800"),
        (["--set", "farm.servers=10"], "--mean-load 5.5"),
        (["--set", "control.epoch=3d"], "--set control.epoch=15m"),
        (["--set", "energy.price_query=up"], "--prices"),
        (["--set", "farm.server_cost_per_hour=0.01"], "energy.price_per_kwh=0"),
        (["--set", "farm.server_cost_per_hour=0.1"], "check basic.fee_per_hour"),
    ],
)
def test_a_doubtful_replay_runs_and_names_the_cure(cli, trace, flags, said):
    result = cli("replay", trace, *QUICK, *flags)
    assert result.code == 0 and said in result.err
    assert said not in cli("replay", trace, *QUICK).err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--policy", "optimum"], "optimal"),
        (["--warmup", "2d"], "--warmup 2d"),
        (["--warmup", "7"], "--warmup"),
        (["--length-spread", "nan"], "--length-spread"),
        (["--scale", "1e6"], "--mean-load 550"),
        (["--set", "control.epoch=10ms"], "control.epoch"),
        (["--align-prices"], "--prices"),
        (["--decisions", "no/such/folder.csv"], "does not exist"),
        (["--decisions", "t.csv"], "overwrite"),
        (["--report", "."], "folder"),
        (["--set", "control.search=exact", "--set", "farm.servers=100000"], "control.search"),
    ],
)
def test_wrong_input_is_refused_with_the_cure(cli, trace, monkeypatch, flags, said):
    monkeypatch.chdir(trace.parent)
    before, result = trace.read_text(), cli("replay", trace, *flags)
    assert (result.code, result.out, trace.read_text()) == (2, "", before)
    assert said in result.err.partition("error: ")[2]


def test_stock_hpa_is_left_out_of_years_unless_asked_for(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("poolwright.replay.entrants.POLICIES", ["always-on"])
    years = write_trace(tmp_path / "t.csv", [(5, 5)] * 40, step=28 * 86400)
    flags = ("replay", years, "--set", "control.epoch=28d", "--json")
    assert set(cli(*flags).json()["policies"]) == {"always-on", "static", "buffer", "hpa"}
    assert cli(*flags, "--policy", "hpa-stock").code == 2


def test_a_missing_extra_gives_the_install_line_before_any_work(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = cli("replay", "no-such-file.csv", "--report", "out.html")
    assert result.code == 2 and 'pip install "poolwright[report]"' in result.err


def test_a_file_a_setting_and_a_tariff_give_the_same_prices(cli, trace, tmp_path):
    def run(*flags):
        base = ("replay", trace, *SMALL, "--policy", "optimal", "--warmup", "0", "--json")
        result = cli(*base, *flags)
        return result.json()["policies"]["optimal"], "prices run out" in result.err

    day = [0.05] * 8 + [0.4] * 16
    now, old = (
        price_file(tmp_path / f"{date}.csv", date, day * 4) for date in ("2025-01-06", "2019-07-01")
    )
    fixed, tariff = run()[0], run("--set", "energy.tariff={00:00: 0.05, 08:00: 0.4}")[0]
    assert tariff["energy_cost"] > 2 * fixed["energy_cost"]
    assert run("--prices", now) == (pytest.approx(tariff), False)
    assert run("--set", f"energy.price_file={now}") == (pytest.approx(tariff), False)
    assert run("--prices", old, "--align-prices") == (pytest.approx(tariff), False)
    assert run("--prices", old) == (pytest.approx(fixed), True)


def test_prices_that_end_early_say_how_much_they_miss(cli, trace, tmp_path):
    prices = price_file(tmp_path / "p.csv", "2025-01-06", [0.2] * 30)
    assert "miss 18h of the trace" in cli("replay", trace, *QUICK, "--prices", prices).err


def test_the_pools_respond_to_market_prices_on_wikipedia(cli, tmp_path):
    def sizes(*flags):
        result = cli(
            *("replay", public_trace("wikipedia-2016-01.csv"), "--count-column", "sum_req"),
            *("--mean-load", 550, "--policy", "optimal", "--decisions", tmp_path / "d.csv", *flags),
            *("--set", "control.early_decisions=false"),
        )
        assert result.code == 0 and "run out" not in result.err
        rows = list(csv.DictReader((tmp_path / "d.csv").read_text().splitlines()))
        return np.array([int(row["premium_servers"]) + int(row["basic_servers"]) for row in rows])

    market = public_trace("entsoe-day-ahead-2019.csv")
    with market.open(encoding="utf-8-sig") as file:
        # The file begins at 23:00 UTC and the first decision is at 02:00. Each governs two hours.
        hours = [float(row[1]) for row in list(csv.reader(file))[4 : 4 + 2 * 371]]
    price = np.reshape(hours, (-1, 2)).mean(axis=1)
    extra = sizes("--prices", market, "--align-prices") - sizes(
        "--set", "energy.price_per_kwh=0.05"
    )
    assert extra[price <= 0].min() > 20
    assert extra[price > 70].mean() < 0 < extra[(price > 0) & (price < 30)].mean()
