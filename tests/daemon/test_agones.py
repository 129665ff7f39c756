"""POST /agones, with requests in the form of Agones 1.60.0's source. Agones is not run."""

import json
from contextlib import ExitStack
from dataclasses import replace
from http.client import HTTPConnection

import pytest

from poolwright.actuators.table import ACTUATORS
from poolwright.daemon.telemetry.routes import farm_routes
from poolwright.daemon.telemetry.server import MOST_BODY_BYTES, Server
from poolwright.settings.load import load_settings
from tests.support.pool_rig import PoolRig

AGONES = {"preset.name": "agones", "preset.fleet": "arena", "actuator.namespace": "games"}


def review(allocated=40, name="arena", namespace="games"):
    status = {"replicas": 50, "readyReplicas": 9, "reservedReplicas": 1}
    request = {"uid": "a-1", "name": name, "namespace": namespace}
    request["status"] = status | {"allocatedReplicas": allocated}
    return json.dumps({"request": request, "response": None})


@pytest.fixture
def fleet():
    with ExitStack() as stack:

        def start(changes=AGONES, **parts):
            actuator = ACTUATORS["agones"](load_settings(defaults=AGONES))
            rig = PoolRig(changes, actuator=actuator, **parts)
            rig.shown = lambda: rig.loop.state
            server = Server("127.0.0.1:0", farm_routes(lambda: rig.shown(), lambda: True))
            stack.callback(server.stop)
            rig.address = server.url.removeprefix("http://")
            return rig

        yield start


def post(rig, body, method="POST"):
    connection = HTTPConnection(rig.address, timeout=30)
    connection.request(method, "/agones", body)
    reply = connection.getresponse()
    return reply.status, reply.read()


def test_it_answers_with_the_allocated_servers_and_the_spares_and_changes_nothing(fleet):
    rig = fleet()
    spares, state = rig.epochs(10)[-1].decision.servers, rig.loop.state
    assert spares > 0
    for allocated, replicas in ((40, 40 + spares), (0, spares), (199, 200), (250, 250)):
        status, body = post(rig, review(allocated))
        answer = {"uid": "a-1", "scale": True, "replicas": replicas}
        assert (status, json.loads(body)["response"]) == (200, answer)
    assert rig.loop.state is state


def test_without_good_data_it_lets_the_chain_fall_through(fleet):
    rig = fleet()
    assert post(rig, review())[0] == 503
    rig.epochs(3)
    assert post(rig, review())[0] == 200
    rig.shown = lambda: replace(rig.loop.state, good_data_at=1)  # as if the loop hung
    assert post(rig, review())[0] == 503
    rig.shown, rig.queue.fault = lambda: rig.loop.state, "down"
    rig.poll()
    assert post(rig, review())[0] == 503


def test_a_dry_run_and_a_standby_let_it_fall_through(fleet):
    dry, standby = fleet(mode="dry-run"), fleet()
    standby.leads = False
    for rig in (dry, standby):
        rig.epochs(3)
        assert post(rig, review())[0] == 503


@pytest.mark.parametrize(
    ("body", "status"),
    [
        (review(name="other"), 404),
        (review(namespace="other"), 404),
        (review(allocated=-1), 400),
        (review(allocated="4"), 400),
        ("[" * 10_000, 400),
        ("", 400),
        (" " * MOST_BODY_BYTES + review(), 413),
    ],
    ids=range(7),
)
def test_anything_else_is_refused(fleet, body, status):
    rig = fleet()
    rig.epochs(3)
    assert post(rig, body)[0] == status


def test_a_namespace_among_the_preset_s_labels_binds_the_webhook_too(fleet):
    labels = {"namespace": "agones-system", "exported_namespace": "games"}
    rig = fleet({"preset.name": "agones", "preset.fleet": "arena", "preset.labels": labels})
    rig.epochs(3)
    assert [post(rig, review(namespace=each))[0] for each in ("games", "staging")] == [200, 404]


def test_the_route_takes_only_a_post_and_only_for_agones(fleet):
    assert post(fleet(), None, "GET")[0] == 405
    assert post(fleet({}), review())[0] == 405
