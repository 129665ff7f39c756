"""/metrics, /status and the probes."""

import json
import re
import socket
import subprocess
from contextlib import ExitStack

import pytest

from poolwright.daemon.telemetry import server
from poolwright.daemon.telemetry.metrics import ACTUATOR_REASONS, METRICS, SOURCE_REASONS
from poolwright.daemon.telemetry.routes import farm_routes
from poolwright.model.types import Sizes
from tests.support.environment import ROOT, tool
from tests.support.network import get
from tests.support.rig import BUSY, REJECTED, Rig


@pytest.fixture
def rig():
    rig = Rig(BUSY | REJECTED, sizes=(100, 100))
    running = server.Server("127.0.0.1:0", farm_routes(lambda: rig.loop.state, lambda: True))
    rig.url = running.url
    yield rig
    running.stop()


def connect(rig):
    return socket.create_connection(("127.0.0.1", int(rig.url.rpartition(":")[2])), timeout=30)


def full_page(rig):
    rig.cluster.ready = Sizes(1, 1)
    rig.epochs(12)
    return get(f"{rig.url}/metrics").text


def test_promtool_finds_nothing_wrong(rig):
    for page in (get(f"{rig.url}/metrics").text, full_page(rig)):
        command = [tool("promtool"), "check", "metrics"]
        result = subprocess.run(command, input=page, capture_output=True, text=True)
        assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_the_docs_list_each_metric_and_reason_as_exported(rig):
    page, docs = full_page(rig), (ROOT / "docs" / "metrics.md").read_text()
    exported = dict(re.findall(r"^# HELP poolwright_(\w+) (.*)", page, re.MULTILINE))
    rows = re.findall(r"^\| `poolwright_(\w+)(?:{(.*)})?` \| (.*) \|$", docs, re.MULTILINE)
    assert {name: text for name, _, text in rows} == exported | {
        name: text for name, (_, text) in METRICS.items()
    }
    labels = {name: label for name, label, _ in rows if name != "info"}
    assert labels == {name: label for name, (label, _) in METRICS.items()}
    reasons = re.findall(
        r"`(\w+)`", "".join(re.findall(r"^\| `[^|]*", docs.split("## Reasons")[1], re.MULTILINE))
    )
    assert set(reasons) == {*SOURCE_REASONS, *ACTUATOR_REASONS}


def test_what_is_not_known_is_absent_and_error_counters_start_at_0():
    rig = Rig()
    for name in ("expected_net_revenue_per_hour", "last_decision_timestamp_seconds"):
        assert rig.metric(name) is None
    assert rig.metric("desired_servers", pool="basic") is None
    assert rig.metric("source_errors_total", reason="timeout") == 0
    rig.epochs()
    assert rig.metric("expected_net_revenue_per_hour") > 0
    assert [rig.metric(name) for name in ("penalty_total", "energy_joules_total")] == [None, None]


def test_counters_hold_what_really_happened():
    rig = Rig(BUSY | REJECTED, sizes=(100, 100))
    rig.cluster.paused, rig.application.busy, rig.application.rejected_share = True, (60, 40), 0.05
    rig.poll(60)
    assert rig.metric("arrivals_total", class_="premium") == pytest.approx(360)
    assert rig.metric("rejections_total", class_="basic") == pytest.approx(12)
    assert rig.metric("penalty_total") == pytest.approx(18 * 0.2)
    watts = 1.7 * (200 * 59 + 100 * 0.7 * (83.5 - 59))
    assert rig.metric("energy_joules_total") == pytest.approx(watts * 3600)
    assert rig.metric("energy_cost_total") == pytest.approx(watts / 1000 * 0.1)
    assert rig.metric("observed_load_erlangs", class_="premium") == pytest.approx(60)


def test_status_gives_the_last_decision_its_inputs_and_its_reason(rig):
    assert json.loads(get(f"{rig.url}/status").text)["reason"] == "no decision yet"
    decision = rig.epochs()[-1].decision
    status = json.loads(get(f"{rig.url}/status?pretty").text)
    assert (status["basic_servers"], status["reason"]) == (decision.basic_servers, decision.reason)
    assert status["inputs"]["premium_arrivals"] == pytest.approx(60)


def test_ready_depends_on_neither_the_source_nor_the_lead(rig):
    rig.application.fault, rig.leads = "unreachable", False
    rig.epochs(2)
    assert get(f"{rig.url}/readyz").status == 200


def test_it_is_read_only(rig):
    assert get(f"{rig.url}/status", "POST").status == 405
    assert get(f"{rig.url}/status", "HEAD") == (200, "")
    assert get(f"{rig.url}/../secrets").status == 404


def test_slow_and_idle_clients_do_not_stall_the_probes(rig, monkeypatch):
    monkeypatch.setattr(server, "CLIENT_SECONDS", 600)
    with ExitStack() as stack:
        clients = [stack.enter_context(connect(rig)) for _ in range(server.MOST_CLIENTS + 20)]
        clients[-1].sendall(b"GET /metrics HTT")
        assert get(f"{rig.url}/healthz").status == 200
        assert clients[0].recv(1) == b""


def test_an_idle_client_is_dropped(rig, monkeypatch):
    monkeypatch.setattr(server, "CLIENT_SECONDS", 0.1)
    with connect(rig) as client:
        assert client.recv(1) == b""


def test_a_request_past_the_limit_is_refused(rig):
    with connect(rig) as client:
        client.sendall(b"GET /" + b"x" * 2 * server.MOST_REQUEST_BYTES)
        assert client.recv(12) == b"HTTP/1.1 431"
