"""`poolwright replay` on a farm of one pool."""

import csv

import numpy as np
import pytest

POOL = ("--set=pool.when_full=wait", "--set=farm.servers=40", "--set=farm.boot_time=2m")
POOL += ("--set=farm.server_cost_per_hour=0.4",)
MONDAY = np.datetime64("2025-01-06T00:00:00")


@pytest.fixture(autouse=True)
def no_time_is_spent_compiling(monkeypatch):
    monkeypatch.setattr("poolwright.replay.rivals.scoring.can_compile", lambda: False)


@pytest.fixture
def log(tmp_path):
    """Six hours of jobs that each really waited 45 s and ran for 5 minutes."""
    times = MONDAY + np.sort(np.random.default_rng(0).integers(0, 6 * 3600, 500))
    rows = (f"{time}Z,{time + 45}Z,{time + 345}Z\n" for time in times)
    (tmp_path / "jobs.csv").write_text("created_at,started_at,completed_at\n" + "".join(rows))
    return tmp_path / "jobs.csv"


def test_a_plain_replay_ranks_the_rivals_and_each_point_of_our_curve_can_be_had(cli, log):
    result = cli("replay", log, *POOL, "--json").json()
    policies = result["policies"]
    assert set(policies) == {"lookahead", "stock", "tuned", "scheduled", "always-on"}
    assert [each["waste"] for each in policies.values()] == sorted(
        each["waste"] for each in policies.values()
    )
    assert policies["always-on"]["bill"] == pytest.approx(40 * 4.5 * 0.4, rel=0.01)
    assert result["real"] == {"mean_wait_seconds": 45, "p95_wait_seconds": 45, "late_share": 1}
    assert "poolwright[fast]" in str(result["notes"])

    cheap, *_, dear = result["curves"]["lookahead"]
    assert cheap["bill"] < dear["bill"] and cheap["mean_wait_seconds"] > dear["mean_wait_seconds"]
    matched, stock = result["matched"], policies["stock"]
    assert matched["against"] == "stock" and matched["same_bill"]["bill"] <= 1.005 * stock["bill"]
    assert matched["same_wait"]["mean_wait_seconds"] <= 1.05 * stock["mean_wait_seconds"]
    assert matched["same_wait"]["setting"] in result["verdict"]
    again = cli("replay", log, *POOL, "--set", dear["setting"], "--policy", "LookAhead", "--json")
    assert again.json()["policies"]["lookahead"]["bill"] == dear["bill"]


def test_the_text_the_report_and_the_decisions_speak_of_one_pool(cli, log, tmp_path):
    files = ("--report", tmp_path / "r.html", "--decisions", tmp_path / "d.csv")
    result = cli("replay", log, *POOL, "--policy", "lookahead,stock", *files)
    page = (tmp_path / "r.html").read_text()
    for words in ("Idle hours", "95% wait", "as it really ran", "At about the same wait"):
        assert words in result.out and words in page
    assert result.out.startswith("Poolwright: a bill of") and "lookahead" not in result.out + page
    assert "last decision" in page and "Chance of needing more" in page
    assert "Cost against wait" in page and "premium" not in (page + result.out + result.err).lower()
    rows = list(csv.DictReader((tmp_path / "d.csv").read_text().splitlines()))
    assert list(rows[0])[2:] == ["servers", "arrivals", "refused", "busy", "waiting", "reason"]
    assert rows[-1]["policy"] == "stock" and None not in rows[-1]


@pytest.mark.parametrize(
    ("step", "flags", "kept"), [(300, [], True), (600, [], False), (300, ["--scale", 2], False)]
)
def test_counts_at_short_steps_are_kept_unless_scaled(cli, tmp_path, step, flags, kept):
    rows = (f"{MONDAY + step * row}Z,{7 + row % 3}\n" for row in range(60))
    (tmp_path / "t.csv").write_text("time,jobs\n" + "".join(rows))
    flags = [*flags, "--policy", "always-on", "--warmup", 0, "--json"]
    result = cli("replay", tmp_path / "t.csv", *POOL, *flags)
    assert ("Poisson" not in str(result.json()["method"])) == kept
    assert not kept or result.json()["policies"]["always-on"]["arrivals"] == 480
    assert "nothing says how long the jobs run" in result.err


@pytest.mark.parametrize("farm", [(), POOL])
def test_one_job_gets_no_verdict_and_no_absurd_advice(cli, tmp_path, farm):
    (tmp_path / "one.csv").write_text("JobID|Submit|Elapsed\n7|2025-03-03T09:00:00|00:10:00\n")
    result = cli("replay", tmp_path / "one.csv", *farm, "--json")
    assert result.json()["verdict"].startswith("No verdict: no job is scored")
    assert result.json()["best"] is None and "control.epoch=" not in result.err


@pytest.mark.parametrize("flags", [["--policy", "optimal"], ["--no-spill"]])
def test_what_is_for_two_pools_is_refused(cli, log, flags):
    result = cli("replay", log, *POOL, *flags)
    assert result.code == 2 and "one" in result.err.partition("error: ")[2]


def test_a_single_use_server_has_one_slot(cli, log):
    flags = ("--set=pool.single_use=true", "--set=farm.slots_per_server=2")
    result = cli("replay", log, *POOL, *flags)
    assert result.code == 2 and "slots_per_server" in result.err
