"""Job logs as JSON, in the shapes of the services' replies, with made-up values."""

import json
from math import nan

import pytest
from numpy.testing import assert_array_equal

from poolwright.errors import InputError
from poolwright.traces.files import json_records
from tests.support.tables import said, unix

START = unix("2025-03-03T09:00")
TIMES = [(0, 1, 11), (0, 4, 9), (7, 9, 29), (30, None, None)]  # queued, started, ended; minutes


def at(minute):
    return None if minute is None else f"2025-03-03T09:{minute:02}:00Z"


def github_job(number, queued, started, ended):
    return {
        "id": 29_000_000_000 + number,
        "run_id": 11_000_000_000,
        "status": "completed" if ended else "queued",
        "created_at": at(queued),
        "started_at": at(started),
        "completed_at": at(ended),
        "name": "#1 build,\n\0\ud800",
        "steps": [{"number": n, "started_at": at(50), "completed_at": at(51)} for n in range(9)],
        "labels": ["gpu"] if number == 1 else ["ubuntu-latest"],
    }


def github_run(number, queued, started, ended):
    return {
        "id": 1_700_000_000 + number,  # as large as a Unix time
        "run_number": number,
        "status": "completed" if ended else "queued",
        "conclusion": ended and "success",
        "pull_requests": [],
        "created_at": at(queued),
        "updated_at": at(ended or queued),
        "run_started_at": at(started),
        "head_commit": {"timestamp": "2020-01-01T00:00:00Z"},
    }


def gitlab_job(number, queued, started, ended):
    return {
        "commit": {"created_at": "2020-01-01T00:00:00.000+01:00"},
        "id": number,
        "created_at": at(queued),
        "started_at": at(started),
        "finished_at": at(ended),
        "erased_at": None,
        "duration": ended and (ended - started) * 60.0,
        "queued_duration": started and (started - queued) * 60.0,
        "artifacts_expire_at": "2026-01-01T00:00:00Z",
        "runner": {"description": "gpu" if number == 1 else "shared"},
    }


def nested_job(number, queued, started, ended):
    times = {"submission": at(queued), "start": at(started), "end": at(ended) or "0001-01-01"}
    return {"job_id": number, "time": times, "steps": [{"time": at(50)}]}


def records(make):
    return [make(number, *times) for number, times in enumerate(TIMES)]


def page(jobs):
    return {"total_count": 4, "jobs": jobs}


WRAPPINGS = {
    "array": lambda jobs: json.dumps(jobs, indent=2),
    "lines": lambda jobs: "\r\n".join(map(json.dumps, jobs)) + "\r\n\r\n",
    "pasted": lambda jobs: f"```json\n// of 2022-09-04\n{json.dumps(jobs, indent=1)}\n```",
    "with headers": lambda jobs: f"HTTP/2 200\r\nx-total: 4\r\n\r\n{json.dumps(jobs)}" * 2,
    "reply": lambda jobs: json.dumps(page(jobs)),
    "deep reply": lambda jobs: json.dumps({"errors": [], "data": {"project": {"nodes": jobs}}}),
    "pages that overlap": lambda jobs: json.dumps(page(jobs[:2])) + json.dumps(page(jobs[1:])),
    "an array of pages": lambda jobs: json.dumps([page(jobs[:2]), page(jobs[2:]), page([])]),
    "arrays in a row": lambda jobs: json.dumps(jobs[:2]) + json.dumps(jobs[2:]),
    "an array of arrays": lambda jobs: json.dumps([jobs[:2], jobs[2:]]),
}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
@pytest.mark.parametrize("make", [github_job, github_run, gitlab_job, nested_job])
def test_a_reply(read, make, wrapping):
    jobs = read(WRAPPINGS[wrapping](records(make))).jobs
    assert (jobs.times - START).tolist() == [0, 0, 420, 1800]
    assert_array_equal(jobs.waits, [60, 240, 120, nan])
    assert_array_equal(jobs.lengths, [600, 300, 1200, nan])


def test_a_run_is_said_to_hide_its_jobs(read):
    assert said(read(json.dumps(records(github_run))), "a list of its jobs")


def test_runs_on_a_schedule_are_jobs_though_their_times_are_even(read):
    runs = [{"number": n, "conclusion": "success", "created_at": at(5 * n)} for n in range(9)]
    assert len(read(json.dumps(runs)).jobs.times) == 9


def test_classes_from_a_list_or_a_nested_field(read):
    for make, column in ((github_job, "labels"), (gitlab_job, "runner.description")):
        demand = read(json.dumps(records(make)), class_column=column, premium_class="gpu")
        assert demand.jobs.classes.tolist() == [1, 0, 1, 1]


def test_one_job_is_not_taken_for_its_steps(read):
    assert read(json.dumps(github_job(0, 0, 1, 11))).jobs.lengths.tolist() == [600]


def test_counts_and_prices_as_json(read, prices):
    pairs = [[(START + 3600 * n) * 1000, 1.125 + n] for n in range(3)]
    assert read(json.dumps(pairs), values="running").mean_load(1) == pytest.approx(2.125)
    rows = [{"time": time, "price_per_kwh": value} for time, value in pairs]
    assert prices(json.dumps({"data": rows})).prices.per_kwh.tolist() == [1.125, 2.125, 3.125]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"time": 1}\n{"time": 2}\n{"ti', "line 3: not valid JSON"),
        ('{"message": "Bad credentials", "status": "401"}', "Bad credentials"),
        (json.dumps(page([])), "no rows"),
        ('[{"time": 1}, 7]', "not a list of records"),
        ('[{"a": ' * 50_000, "too deep"),
        (json.dumps([{f"field{n}": 1} for n in range(2001)]), "limit of 2,000 columns"),
        (json.dumps(records(gitlab_job)).replace(at(7), "soon"), "record 3: 'soon'"),
    ],
    ids=range(7),
)
def test_a_fault_is_named(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_json_past_its_limit(read, monkeypatch):
    monkeypatch.setattr(json_records, "MOST_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        read(json.dumps(records(gitlab_job)))
