"""Small invented files that were once misread or refused. Each cure that is named is followed."""

import re
from pathlib import Path

import pytest

CASES = Path(__file__).with_name("cases")
NINE = "2025-03-03T09:00:00+00:00"


@pytest.mark.parametrize(
    ("command", "expected"),
    [
        (
            "staggered_rates.csv --values rates --premium-share 0.5",
            {"premium_arrivals": 1215, "basic_arrivals": 1215},
        ),
        ("gauge_players.csv", {"mean_load_erlangs": 400}),
        ("gauge_players.csv --values running", {"mean_load_erlangs": 400}),
        ("gauge_players.csv --set farm.mean_job_length=7m", {"mean_load_erlangs": 400}),
        ("gauge_players.csv --values counts", {"mean_load_erlangs": 6000}),
        (
            "ci_queue_time.csv",
            {"start": "2025-03-03T09:47:00+00:00", "jobs": 12, "mean_job_length_seconds": 600},
        ),
        ("arrival_departure.csv --values jobs", {"jobs": 27, "mean_job_length_seconds": 1800}),
        ("arrival_departure.csv", {"jobs": 27, "mean_job_length_seconds": 1800}),
        ("recording_rule_rate.json", {"premium_arrivals": 1800, "basic_arrivals": 1080}),
        ("events.jsonl", {"jobs": 6, "start": NINE}),
        ("ci_jobs.json", {"jobs": 6, "mean_job_length_seconds": 300, "start": NINE}),
        ("blank_creation.csv", {"jobs": 8, "mean_job_length_seconds": 600}),
        *(
            (
                f"half_hour_slots.csv --prices {flag}",
                {
                    "step_seconds": 1800,
                    "count": 28,
                    "start": "2025-03-03T00:00:00+00:00",
                    "end": "2025-03-03T14:00:00+00:00",
                },
            )
            for flag in ("", "--time-column date,slot")
        ),
        ("long_series_names.json --premium-class gold", {"premium_arrivals": 42}),
        ("long_series_names.json --premium-share 1", {"premium_arrivals": 126}),
        (
            "long_series_part.csv --premium-class alpha",
            {"premium_arrivals": 60, "basic_arrivals": 24},
        ),
        *(
            (name, {"jobs": jobs, "mean_job_length_seconds": 300, "mean_wait_seconds": 20})
            for name, jobs in (
                ("github_cancelled.json", 12),
                ("github_skipped.json", 12),
                ("github_rerun.json", 12),
                ("builds_with_jobs.json", 96),
                ("flower_tasks.json", 12),
            )
        ),
        ("sibling_lists.json", {"jobs": 12}),
        ("jenkins_builds.json", {"mean_job_length_seconds": 300.0065}),
        ("cloudwatch_metric_data.json --values running", {"mean_load_erlangs": 20}),
        ("sacct_fixed_width.txt", {"jobs": 6, "mean_job_length_seconds": 600}),
        (
            "end_before_start.csv --prices --timezone Europe/Berlin",
            {"count": 6, "min_price_per_kwh": 0.03, "max_price_per_kwh": 0.08, "gaps": 0},
        ),
    ],
)
def test_the_right_value(cli, command, expected):
    name, *flags = command.split()
    found = cli("inspect", CASES / name, *flags, "--json").json()
    assert {key: found[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("command", "code", "message"),
    [
        ("gauge_players.csv", 0, "'Players' looks like .* running at once.*--values running"),
        ("carbon_as_price.csv --prices", 2, "gCO2eq/kWh.* not money"),
        ("carbon_as_price.csv --prices --price-column direct", 2, "not money"),
        ("long_series_names.json", 2, "bronze.*gold.*silver.*--premium-share"),
        ("queue_depth.csv", 2, "backlog of waiting jobs, which alone does not show demand; export"),
        ("year_0014.csv", 2, "line 2: .*outside 1900 to 2199"),
        ("mistyped_year.csv", 0, "line 5: .*100 years from the rest"),
        ("end_before_start.csv --prices", 0, "line 5 does not end after it starts"),
        ("events.jsonl", 0, "no column gives the jobs' lengths.*2h30m"),
    ],
)
def test_the_cause_is_named(cli, command, code, message):
    name, *flags = command.split()
    result = cli("inspect", CASES / name, *flags)
    assert result.code == code
    assert re.search(message, " ".join(result.err.split()))


@pytest.mark.parametrize("year", ["2125", "1925", "2026"])
def test_replay_names_a_mistyped_year_and_its_cure_works(cli, saved, year):
    path = saved((CASES / "mistyped_year.csv").read_text().replace("2125", year))
    refusal = cli("replay", path)
    assert refusal.code == 2 and "line 5" in refusal.err
    cure = refusal.err.split()[-2:]
    found = cli("inspect", path, *cure, "--json").json()
    assert (found["premium_arrivals"], found["gaps"], found["notes"]) == (7, 0, [])
    assert cli("replay", path, *cure, "--policy", "optimal").code == 0


def test_a_name_as_it_is_listed_picks_its_series(cli):
    path = CASES / "long_series_names.json"
    listed = re.findall(r"'(\.\.\.[^']*)'", " ".join(cli("inspect", path).err.split()))
    assert len(listed) == 3
    found = cli("inspect", path, "--premium-class", listed[0], "--json").json()
    assert (found["premium_arrivals"], found["basic_arrivals"]) == (42, 84)
