import csv

import pytest
from PIL import Image

from tests.support.reference import OPTIMA


def test_it_finds_the_reference_optima(cli):
    points = cli("sweep", "premium.penalty_per_rejection=0:5:0.5", "--json").json()["points"]
    by_penalty = {point["value"]: point for point in points}
    for penalty in (0, 0.5, 1, 2, 5):
        (row,) = (row for row in OPTIMA if row[:2] == (penalty, 0.1))
        nets = [by_penalty[penalty][m]["net_revenue_per_hour"] for m in ("overflow", "isolated")]
        assert nets == pytest.approx([row[4], row[7]], abs=1e-8)


def test_decimal_steps_land_on_the_end(cli):
    points = cli("sweep", "energy.price_per_kwh=-0.1:0.3:0.1", "--json").json()["points"]
    assert [point["value"] for point in points] == [-0.1, 0, 0.1, 0.2, 0.3]
    assert points[2]["always-on"]["net_revenue_per_hour"] == pytest.approx(18.6165, abs=1e-4)


def test_it_shows_the_true_optimum_even_where_that_sheds_everything(cli):
    (point,) = cli("sweep", "energy.price_per_kwh=2:2:1", "--json").json()["points"]
    overflow = point["overflow"]
    assert (overflow["premium_servers"], overflow["basic_servers"]) == (0, 0)
    assert overflow["net_revenue_per_hour"] == pytest.approx(-0.2 * 300 / 2.5)


def test_whole_numbers_and_durations_as_csv(cli, tmp_path):
    out = cli("sweep", "farm.servers=100:300:100", "--csv", "-").out
    rows = list(csv.DictReader(out.splitlines()))
    assert [row["always_on_basic_servers"] for row in rows] == ["100", "200", "300"]
    table = cli("sweep", "farm.mean_job_length=1h:2h:30m", "--csv", tmp_path / "s.csv").out
    assert all(word in table for word in ("1h30m", "overflow", "isolated", "always-on"))
    assert (tmp_path / "s.csv").read_text().splitlines()[2].startswith("5400.0,")


def test_the_plot_is_a_picture(cli, tmp_path):
    assert cli("sweep", "basic.fee_per_hour=0:0.1:0.05", "--plot", tmp_path / "s.png").code == 0
    with Image.open(tmp_path / "s.png") as picture:
        colours = {colour for _, colour in picture.convert("RGB").getcolors(1 << 24)}
    assert {(0, 0x9E, 0x73), (0xE6, 0x9F, 0)} <= colours  # overflow and isolated


def test_a_setting_that_changes_nothing_is_said_to(cli):
    assert "changes nothing" in cli("sweep", "farm.start_cost=0:1:1").err


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["energy.pue"], "KEY=FROM:TO:STEP"),
        (["energy.pew=1:2:1"], "energy.pue"),
        (["energy=1:2:1"], "section"),
        (["energy.pue=0:2:1"], "energy.pue"),
        (["energy.pue=1:2:0"], "STEP"),
        (["energy.pue=2:1:1"], "TO"),
        (["energy.pue=1:2:1e-9"], "larger STEP"),
        (["energy.pue=1:nan:1"], "three numbers"),
        (["energy.pue=1:1e999999999:1"], "three numbers"),
        (["farm.servers=1:2:0.5"], "farm.servers"),
        (["farm.mean_job_length=1:2:1"], "duration"),
        (["control.busy_floor=0:1:1"], "not a number"),
        (["energy.pue=1:2:1", "--plot", "plot.txt"], ".png"),
        (["energy.pue=1:2:1", "--csv", "-", "--json"], "keep one"),
    ],
)
def test_wrong_input_is_refused_with_the_cure(cli, arguments, said):
    result = cli("sweep", *arguments)
    assert (result.code, result.out) == (2, "")
    assert said in result.err


ONE_POOL = "--load", 30, "--set", "pool.when_full=wait", "--set", "farm.server_cost_per_hour=0.4"


def test_one_pool_agrees_with_plan(cli):
    points = cli("sweep", "pool.goal.share=0.8:0.99:0.19", *ONE_POOL, "--json").json()["points"]
    alone = cli("plan", *ONE_POOL, "--set", "pool.goal.share=0.99", "--json").json()
    assert points[1] == {"value": 0.99, **alone}
    assert points[0]["servers"] < alone["servers"]


def test_one_pool_as_a_table_a_file_and_a_chart(cli, tmp_path):
    files = "--csv", tmp_path / "a.csv", "--plot", tmp_path / "a.svg"
    assert "endless" in cli("sweep", "farm.servers=25:45:10", *ONE_POOL, *files).out
    header, *rows = (line.split(",") for line in (tmp_path / "a.csv").read_text().splitlines())
    assert header[:2] == ["farm.servers", "servers"]
    assert [row[1] for row in rows] == ["25", "35", "41"]
    assert "Cost an hour" in (tmp_path / "a.svg").read_text()
