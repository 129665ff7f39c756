"""The daemon as a process: signals, hangs and secrets."""

import json
import signal
import sys
import time
from datetime import datetime
from itertools import pairwise

import pytest

from tests.support.daemon import Daemon
from tests.support.web import Dispatcher, Web

FAST = {"control.epoch": "600ms", "source.poll": "200ms", "farm.mean_job_length": "1s"}


@pytest.fixture
def dispatcher():
    with Dispatcher(120, 80) as server:
        yield server


def good(decision):
    return decision["kind"] == "epoch"


def patched(*lines):
    """The command, after these lines of Python."""
    return [
        sys.executable,
        "-c",
        "\n".join([*lines, "from poolwright.cli.main import main; main()"]),
    ]


def test_sigterm_saves_leaves_the_sizes_and_exits_0(tmp_path, dispatcher):
    state = tmp_path / "state.json"
    with Web() as hook:
        settings = FAST | {"source.url": dispatcher.url, "state.file": state, "control.epoch": "1h"}
        settings |= {"actuator.kind": "webhook", "actuator.url": hook.url}
        with Daemon(tmp_path, settings) as daemon:
            daemon.until(daemon.decisions)
            polls = len(dispatcher.requests)
            daemon.until(lambda: len(dispatcher.requests) > polls + 4)
            saved_with_the_decision = json.loads(state.read_text())["window"]["covered_seconds"]
            daemon.process.terminate()
            assert daemon.process.wait(30) == 0
    assert json.loads(state.read_text())["window"]["covered_seconds"] > saved_with_the_decision
    assert [json.loads(each.body)["reason"] for each in hook.requests] == [
        daemon.decisions()[0]["reason"]
    ]


def test_a_source_that_hangs_is_an_error_and_no_illness(tmp_path, dispatcher):
    dispatcher.hang()
    settings = FAST | {"source.url": dispatcher.url, "source.timeout": "200ms"}
    with Daemon(tmp_path, settings) as daemon:
        daemon.until(lambda: daemon.metric("source_errors_total", reason="timeout") >= 3)
        assert [daemon.get(path).status for path in ("/healthz", "/readyz")] == [200, 200]
        assert daemon.metric("desired_servers") is None


def test_a_tick_that_hangs_fails_healthz_and_does_not_outlive_sigterm(tmp_path, dispatcher):
    hang = patched(
        "import threading; from poolwright.actuators.mock import MockActuator",
        "MockActuator.read = lambda self: threading.Event().wait()",
    )
    settings = {"source.url": dispatcher.url, "source.timeout": "50ms", "actuator.timeout": "50ms"}
    with Daemon(tmp_path, FAST | settings, program=hang) as daemon:
        daemon.until(lambda: daemon.get("/healthz").status == 503)
        assert daemon.get("/readyz").status == 200
        daemon.process.terminate()
        assert daemon.process.wait(7) == 0  # as the manual promises


def test_a_tick_that_raises_is_logged_and_the_loop_lives(tmp_path, dispatcher):
    once = patched(
        "from poolwright.actuators.mock import MockActuator as Mock; read = Mock.read",
        "def fail(self): Mock.read = read; raise RuntimeError('a bug')",
        "Mock.read = fail",
    )
    with Daemon(tmp_path, FAST | {"source.url": dispatcher.url}, program=once) as daemon:
        daemon.next_decision(good)
        assert any("a bug" in log.get("exception", "") for log in daemon.logs())


def test_kill_9_in_the_middle_of_a_save_loses_only_that_save(tmp_path):
    state = tmp_path / "state" / "state.json"
    trace = ("--dry-run", "--trace", "example", "--to", "2025-03-06")
    dies = patched(
        "import itertools, os; saves = itertools.count()",
        "def die(file): os.ftruncate(file, 99); os.kill(os.getpid(), 9)",
        "os.fsync = lambda file: next(saves) == 13 and die(file)",
    )
    with Daemon(tmp_path / "killed", {"state.file": state}, *trace, program=dies) as killed:
        assert killed.process.wait(60) == -signal.SIGKILL
    since = ("--from", killed.decisions()[-1]["time"])
    with (
        Daemon(tmp_path / "resumed", {"state.file": state}, *trace, *since) as resumed,
        Daemon(tmp_path / "unbroken", {}, *trace) as unbroken,
    ):
        assert (resumed.process.wait(60), unbroken.process.wait(60)) == (0, 0)
    sizes = [[each["reason"] for each in run.decisions()] for run in (killed, resumed, unbroken)]
    assert (len(sizes[0]), sizes[0] + sizes[1]) == (12, sizes[2])
    assert list(state.parent.iterdir()) == [state]


def test_a_frozen_process_makes_no_burst_of_decisions_and_says_what_it_missed(tmp_path, dispatcher):
    with Daemon(tmp_path, FAST | {"source.url": dispatcher.url}) as daemon:
        daemon.next_decision(good)
        daemon.process.send_signal(signal.SIGSTOP)
        before = len(daemon.decisions())
        time.sleep(3)  # the fault itself
        daemon.process.send_signal(signal.SIGCONT)
        daemon.until(lambda: any("missed" in log["event"] for log in daemon.logs()))
        daemon.until(lambda: len(daemon.decisions()) >= before + 3)
        times = [each["time"] for each in daemon.decisions()[before:] if each["kind"] != "interim"]
    moments = [datetime.fromisoformat(each).timestamp() for each in times]
    assert all(later - earlier > 0.15 for earlier, later in pairwise(moments))


def test_secrets_reach_their_servers_and_nothing_else(tmp_path, dispatcher, monkeypatch):
    monkeypatch.setenv("POOLWRIGHT_ACTUATOR__BEARER_TOKEN", "s3cret-token")
    monkeypatch.setenv("POOLWRIGHT_PORT", "tcp://127.0.0.1:9478")  # as a Service injects it
    with Web("s3cret-token is not welcome") as hook:
        hook.status = 500
        settings = {
            "source.url": f"http://me:s3cret@{dispatcher.address}/metrics?key=s3cret",
            "actuator.kind": "webhook",
            "actuator.url": f"{hook.url}/s3cret",
            "state.file": tmp_path / "state.json",
        }
        with Daemon(tmp_path, FAST | settings) as daemon:
            daemon.until(lambda: daemon.metric("actuator_errors_total") >= 2)
            dispatcher.status = 401
            daemon.until(lambda: daemon.metric("source_errors_total", reason="unauthorized"))
            shown = [daemon.get("/status").text, daemon.get("/metrics").text, daemon.output()]
    assert hook.requests[0].headers["authorization"] == "Bearer s3cret-token"
    assert "s3cret" not in "".join([*shown, settings["state.file"].read_text()])
