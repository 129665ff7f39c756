"""CI and batch logs, in the shapes of the services' exports, with made-up values.

In every log, the jobs that really ran wait 20 seconds and run for 300.
"""

import csv
import io
import json
import re
from datetime import UTC, datetime

import pytest

from poolwright.errors import InputError
from poolwright.traces.summary import demand_summary
from tests.support.tables import hourly, matrix, said, unix

START = unix("2025-03-03T09:00")
ARRIVALS = [0, 617, 1300, 2411, 3001, 3777]
ONE = {"classes": ("main",)}
POOL = ("--set", "pool.when_full=wait")
DAY = 86400


def at(second):
    if second is None:
        return None
    return f"{datetime.fromtimestamp(START + second, UTC):%Y-%m-%dT%H:%M:%SZ}"


def times(names, *seconds):
    return dict(zip(names.split(), map(at, seconds), strict=True))


def as_csv(records):
    text = io.StringIO()
    writer = csv.DictWriter(text, dict.fromkeys(key for record in records for key in record))
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue()


def figures(demand):
    found = demand_summary(demand, 1)
    return found["jobs"], found["mean_job_length_seconds"], found.get("mean_wait_seconds")


def github(t, started=20, ended=320, conclusion="success", runner="r1", **more):
    return {
        "name": f"test {t}",
        "status": "completed",
        "conclusion": conclusion,
        **times("created_at started_at completed_at", t, t + started, ended and t + ended),
        "runner_name": runner,
        "run_attempt": 1,
    } | more


def gitlab(t, status="success", ran=True, ended=True):
    return {
        "status": status,
        **times("created_at started_at", t, t + 20 if ran else None),
        "finished_at": at(t + 320 if ended else None),
        "duration": 300.0 if ran else None,
    }


def buildkite(t, state="passed", kind="script", ran=True):
    return {
        "type": kind,
        "state": state,
        **times("created_at scheduled_at runnable_at", t - 900, t - 900, t),
        **times("started_at finished_at", t + 20 if ran else None, t + 320),
    }


def sacct(t, state="COMPLETED", start=20, end=320, nodes="n1"):
    moments = times("Submit Start End", t, start and t + start, t + end)
    return {"JobID": t, "State": state, **moments, "NodeList": nodes}


def flower(t, state="SUCCESS", ran=True):
    started = {"started": START + t + 20, "runtime": 300.0} if ran else {}
    return {"state": state, "received": START + t, "worker": "celery@a", **started}


def without(name, make):
    return lambda *args, **more: {k: v for k, v in make(*args, **more).items() if k != name}


QUEUED, BLOCKED = "1 cancelled or failed while queued", "1 manual or blocked"
NO_RUNNER = without("runner_name", github)
NO_JOBS = [
    (github, github(50, 0, 0, "skipped", None), "1 skipped"),
    (github, github(50, 0, DAY, "cancelled", ""), QUEUED),
    (github, github(50, 1, 3, "failure", ""), QUEUED),
    (NO_RUNNER, NO_RUNNER(50, 0, DAY, "cancelled"), QUEUED),
    (github, github(617, created_at=at(5000), run_attempt=2), "1 listed again"),
    (github, github(617, created_at=at(9 * DAY), run_attempt=2), "1 listed again"),
    (without("run_attempt", github), github(617, created_at=at(5000)), "1 listed again"),
    (gitlab, gitlab(50, "manual", ran=False, ended=False), BLOCKED),
    (gitlab, gitlab(50, "created", ran=False, ended=False), BLOCKED),
    (gitlab, gitlab(50, "canceled", ran=False), QUEUED),
    (without("status", gitlab), without("status", gitlab)(50, ran=False), QUEUED),
    (buildkite, buildkite(50, "broken", ran=False), BLOCKED),
    (buildkite, buildkite(50, "expired", ran=False), QUEUED),
    (buildkite, buildkite(50, kind="trigger"), "1 that only trigger"),
    (sacct, sacct(50, "CANCELLED by 1001", None, 90, "None assigned"), QUEUED),
    (sacct, sacct(50, "CANCELLED+", 90, 90), QUEUED),
    (flower, flower(50, "REVOKED", ran=False), QUEUED),
]


@pytest.mark.parametrize("save", [json.dumps, as_csv])
@pytest.mark.parametrize(("make", "row", "reason"), NO_JOBS)
def test_a_row_that_held_no_server_is_left_out(read, save, make, row, reason):
    demand = read(save([row, *map(make, ARRIVALS)]), **ONE)
    assert figures(demand) == (6, 300, 20)
    assert said(demand, f"1 row that held no server: {reason}")


@pytest.mark.parametrize(
    ("make", "row"),
    [
        (github, github(50, conclusion="cancelled")),
        (NO_RUNNER, NO_RUNNER(50, conclusion="cancelled")),
        (lambda t: github(t, runner=None), github(50, conclusion="cancelled", runner=None)),
        (github, github(617, name="its twin in a matrix")),
        (github, github(5000, name="test 617", run_attempt=2)),
        (github, github(50, 0, None, None, "", status="queued")),
        (github, github(50, created_at=at(5000), run_attempt=2)),
        (gitlab, gitlab(50, "canceled")),
        (gitlab, gitlab(50, "pending", ran=False, ended=False)),
        (gitlab, gitlab(50) | {"type": "manual"}),
        (gitlab, gitlab(50) | {"type": "trigger"}),
        (flower, flower(50, "REVOKED") | {"runtime": None}),
    ],
)
def test_a_job_that_ran_or_still_waits_is_kept(read, make, row):
    demand = read(json.dumps([row, *map(make, ARRIVALS)]), **ONE)
    assert figures(demand) == (7, 300, 20) and not said(demand, "left out")


def test_a_copy_without_its_original_arrives_at_its_start(read):
    rows = [github(0, created_at=at(5000), run_attempt=2), github(617)]
    assert (read(json.dumps(rows)).jobs.times - START).tolist() == [20, 617]


def test_a_rerun_of_a_whole_run_has_not_waited_since_the_first_attempt(read):
    names = "created_at run_started_at updated_at"
    runs = [times(names, 0, 0, 300) | {"run_attempt": 1}]
    runs += [times(names, 50, DAY, DAY + 300) | {"run_attempt": 2}]
    demand = read(json.dumps(runs))
    assert figures(demand) == (2, 300, None)
    assert (demand.jobs.times - START).tolist() == [0, DAY]


def test_a_log_in_which_nothing_ran(read):
    with pytest.raises(InputError, match="no job in it held a server: 6 skipped"):
        read(json.dumps([github(t, 0, 0, "skipped", None) for t in ARRIVALS]))


def build(jobs, **more):
    moments = times("created_at started_at finished_at", -50, -40, 9000)
    return {"id": "b", **moments, "jobs": jobs, **more}


def edges(nodes):
    return {"edges": [{"cursor": "c", "node": node} for node in nodes]}


JOBS = [github(t, steps=[times("started_at completed_at", t, t + 1)] * 9) for t in ARRIVALS]
A, B = JOBS[:4], JOBS[4:]
NESTINGS = {
    "by outcome": {"generated_at": at(0), "runs": {"success": A, "failure": B, "other": []}},
    "builds": [build(A), build([]), build(B)],
    "one build": build(JOBS),
    "pages of builds": [{"builds": [build(A)]}, {"builds": []}, {"builds": [build(B)]}],
    "builds by id": {"17": build(A), "18": build(B)},
    "by pipeline": {"web": {"builds": [build(A)]}, "api": {"builds": [build(B)]}},
    "beside more builds": {"builds": [github(t) for t in range(20)], "jobs": JOBS},
    "beside a longer summary": {"days": [{"date": at(0), "n": 1}] * 20, "done": A, "jobs": B},
    "listed twice": {"builds": [build(A), build(B)], "nightly_builds": [build(B)]},
    "by id": {f"u{n}": job for n, job in enumerate(JOBS)},
    "by name": {"tasks": dict(zip("abcdef", JOBS, strict=True))},
    "pages by id": [{f"u{n}": job} for n, job in enumerate(JOBS)],
    "graphql": {"data": {"pipeline": {"builds": edges([build(edges(A)), build(edges(B))])}}},
}


@pytest.mark.parametrize("nesting", NESTINGS)
def test_every_list_of_jobs_is_read(read, nesting):
    document = NESTINGS[nesting]
    texts = [json.dumps(document), json.dumps(document, sort_keys=True, indent=1)]
    if isinstance(document, list):
        texts.append("\n".join(map(json.dumps, document)))
    for text in texts:
        assert figures(read(text)) == (6, 300, 20)


def test_the_lists_are_named_and_one_can_be_picked(read):
    text = json.dumps(NESTINGS["beside a longer summary"])
    assert said(read(text), "6 records from 'done', 'jobs', and not 'days'")
    assert figures(read(text, where=[("list", "done")]))[0] == 4


def test_jobs_with_only_lengths_arrive_with_their_build(read):
    jobs = [{"name": "a", "dur": 200, "wait": 20}, {"name": "b", "dur": 400, "wait": 20}]
    demand = read(json.dumps([build(jobs)]))
    assert figures(demand) == (2, 300, 20) and demand.start == START - 50


def test_lists_too_deep_are_refused(read):
    for opening, closing in (('{"a":', "}"), ("[", "]"), ('{"a":[', "]}")):
        with pytest.raises(InputError, match="no rows"):
            read(opening * 100 + json.dumps(JOBS) + closing * 100)


def cloudwatch(*series):
    stamps = [at(600), at(300), at(0)]  # The newest comes first.
    results = [{"Label": n, "Timestamps": stamps[: len(v)], "Values": v} for n, v in series]
    return json.dumps({"MetricDataResults": results, "Messages": []})


def test_parallel_lists(read):
    assert read(cloudwatch(("ConcurrentExecutions", [30, 20, 10])), **ONE).mean_load(1) == 20
    text = cloudwatch(("Invocations", [30, 20, 10]), ("Errors", [1, 1, 1]), ("Throttles", []))
    assert read(text, count_column="invocations", **ONE).total.tolist() == [10, 20, 30]
    text = json.dumps({"timestamps": [START, START + 60], "requests": [3, 4]})
    assert read(text, **ONE).total.tolist() == [3, 4]
    assert read(text.replace("3, 4", '"3", "4"'), **ONE).total.tolist() == [3, 4]
    with pytest.raises(InputError, match="more times than values"):
        read(text.replace("3, 4", "3"))


LABELS = [["self-hosted", "linux"]] * 3 + [["self-hosted", "gpu"]] * 2 + [["linux-large"]]
MIXED = [
    github(t, labels=labels, queue=labels[-1]) for t, labels in zip(ARRIVALS, LABELS, strict=True)
]


@pytest.mark.parametrize("spell", [None, json.dumps, str, ",".join, "; ".join, " ".join])
@pytest.mark.parametrize(
    ("where", "jobs"),
    [
        ("labels=linux", 3),
        ("Labels=SELF-HOSTED", 5),
        ("labels=self-hosted labels=gpu", 2),
        ("labels=gpu,self-hosted", 2),
        ("queue=gpu,linux-large", 3),
        ("labels=self-hosted queue=linux", 3),
    ],
)
def test_where(read, spell, where, jobs):
    rows = [job | {"labels": spell(job["labels"])} for job in MIXED] if spell else None
    pairs = [each.split("=") for each in where.split()]
    assert figures(read(as_csv(rows) if rows else json.dumps(MIXED), where=pairs))[0] == jobs


def test_where_reaches_nested_fields_the_build_and_tables_of_counts(read):
    text = json.dumps([build(A, pipeline={"slug": "web"}), build(B, pipeline={"slug": "api"})])
    assert figures(read(text, where=[("pipeline.slug", "api")]))[0] == 2
    text = "time,region,count\n0,eu,1\n0,us,10\n60,eu,2\n60,us,20\n"
    assert read(text, where=[("region", "us")], **ONE).total.tolist() == [10, 20]


def test_every_command_takes_where_and_says_when_pools_are_mixed(cli, saved):
    rules = [["queue=gpu"]] * 2 + [["queue=cpu", "os=linux"]] * 4
    rows = [buildkite(t) | {"agent_query_rules": r} for t, r in zip(ARRIVALS, rules, strict=True)]
    path = saved(json.dumps(rows))
    assert "'queue=cpu,os=linux' (4), 'queue=gpu' (2)" in cli("inspect", path, *POOL).out
    for command in (["inspect"], ["replay", "--policy=stock"], ["run", "--dry-run", "--trace"]):
        assert "treating them as one pool" in " ".join(cli(*command, path, *POOL).err.split())
        result = cli(*command, path, *POOL, "--where", "agent_query_rules=queue=cpu")
        assert result.code == 0 and "keeps 4 of 6" in result.err and "one pool" not in result.err


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("labels", "must be COLUMN=VALUE"),
        ("colour=red", "'colour' is not a column"),
        ("labels=lin", r"no row with 'lin' in 'labels'.*'self-hosted,linux' \(3\)"),
    ],
)
def test_a_wrong_where(cli, saved, where, message):
    result = cli("inspect", saved(json.dumps(MIXED)), "--where", where)
    assert result.code == 2 and re.search(message, " ".join(result.err.split()))


@pytest.mark.parametrize(
    ("columns", "wait"),
    [
        ({"created_at": 0, "run_started_at": 5, "started_at": 20, "completed_at": 320}, 20),
        ({"run_created_at": -9, "created_at": 0, "started_at": 20, "completed_at": 320}, 20),
        ({"created_at": 0, "started_at": 5, "job_started_at": 20, "completed_at": 320}, 20),
        ({"created_at": 0, "build_started_at": -90, "finished_at": 300}, None),
        ({"created_at": 0, "test_started_at": 150, "finished_at": 320, "duration": "300"}, None),
        ({"created_at": 0, "scheduled_start": 5, "actual_start": 20, "end": 320}, 20),
        ({"created_at": 0, "scheduled_at": 5, "duration": "300"}, None),
        ({"created_at": 0, "scheduled_at": 20, "finished_at": 320, "duration": "300"}, 20),
        ({"created_at": 0, "started_at": 20, "finished_at": 320, "duration": "320000"}, 20),
        ({"timestamp": 0, "end": 900, "duration": "300"}, None),
        ({"submit": 0, "start": 20, "end": 320, "length": "4096"}, 20),
        ({"submit": 0, "start": 20, "end": 320, "duration_s": "300000"}, 20),
        ({"submit": 0, "start": 20, "end": 320, "wait": "7000"}, 20),
        ({"Submit": 0, "Pending": "00:00:20", "Elapsed": "00:05:00"}, 20),
        ({"Start": 20, "Pending": "20", "End": 320}, 20),
    ],
)
def test_names_are_checked_against_the_file(read, columns, wait):
    rows = [
        {k: v if isinstance(v, str) else at(t + v) for k, v in columns.items()} for t in ARRIVALS
    ]
    demand = read(as_csv(rows))
    assert figures(demand) == (6, pytest.approx(300, rel=0.1), wait) and demand.start == START


@pytest.mark.parametrize(
    ("fields", "seconds"),
    [
        ({"duration": 300_000}, 300),
        ({"duration": 300, "result": "SUCCESS"}, 0.3),
        ({"duration": 300, "_class": "hudson.model.FreeStyleBuild"}, 0.3),
        ({"duration": 300}, 300),
        ({"duration": 1500.5}, 1500.5),
    ],
)
def test_lengths_beside_times_in_milliseconds(read, fields, seconds):
    rows = [{"timestamp": int(START + t) * 1000, **fields} for t in ARRIVALS]
    assert read(as_csv(rows)).jobs.mean_length == pytest.approx(seconds)


def test_a_job_with_no_scheduled_time_ran_at_once(read):
    rows = [times("created_at scheduled_at finished_at", t, None, t + 300) for t in ARRIVALS]
    rows[0] = times("created_at scheduled_at finished_at", 0, DAY, DAY + 300)
    assert figures(read(as_csv(rows))) == (6, 300, None)


def test_sparse_times_give_way_to_the_one_that_every_row_has(read):
    rows = [{"queued_at": None, "enqueued_at": None, "ts": at(t), "duration": 5} for t in ARRIVALS]
    rows[1] |= times("queued_at enqueued_at", 1, 2)
    assert figures(read(as_csv(rows)))[0] == 6
    rows = [row | times("queued_at enqueued_at", 1, 2) for row in rows[:4]] + rows[4:]
    with pytest.raises(InputError, match="'ts', 'queued_at', 'enqueued_at' all hold times"):
        read(as_csv(rows))


@pytest.mark.parametrize(
    "text",
    [
        *(hourly(f"Time,{name}", 3, 5) for name in ("backlog", "Queue length", "pending_jobs")),
        hourly("Time,Published,Ready (queue depth)", "9,3", "9,5"),
        matrix(({"__name__": "rabbitmq_queue_messages_ready"}, {0: 3, 1: 5})),
        matrix(({"__name__": "jobs", "state": "waiting"}, {0: 3, 1: 5})),
        cloudwatch(("ApproximateNumberOfMessagesVisible", [3, 5])),
    ],
)
def test_a_backlog_is_not_demand(read, text):
    with pytest.raises(InputError, match=r"backlog of waiting jobs.*export the arrivals"):
        read(text, **ONE)
    assert read(text, values="counts", **ONE).total.sum() in (8, 26)
    assert said(read(text, values="running", **ONE), "does not show demand")


def test_demand_beside_a_backlog_is_read(read):
    assert read(hourly("time,waiting,running", "9,3", "9,5")).mean_load(1) == pytest.approx(4)
    assert read(hourly("time,queue_depth,arrivals", "9,3", "9,5")).total.sum() == 8
    assert said(read(hourly("time,queued", 3, 5)), "does not show demand")
    name = "rabbitmq_queue_messages_published_total"
    assert read(matrix(({"__name__": name}, {0: 3, 1: 5}))).total.sum() == 2
