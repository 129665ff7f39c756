"""Real daemons on the settings and the Role that the chart renders."""

import json
import os
import signal
import subprocess
import threading

import pytest

from tests.support.environment import POOLWRIGHT
from tests.support.kube_tools import chart, only, settings_file_in
from tests.support.network import wait_for
from tests.support.web import Dispatcher

SETTINGS = {
    "farm": {"servers": 10_000, "mean_job_length": "1s"},  # so a load equals its arrival rate
    "control": {"epoch": "1s"},
    "source": {"kind": "scrape", "poll": "250ms"},
    "actuator": {"premium": "deployment/gold", "basic": "deployment/plain"},
    "leader": {"lease_duration": "4s", "renew_deadline": "3s", "retry_period": "250ms"},
}
EVENTS = [
    *(("Normal", reason) for reason in ("Paused", "Resumed")),
    *(("Warning", reason) for reason in ("Drift", "SourceFailed", "Holding")),
]


class Replica:
    """Each has a token of its own, which tells its calls apart."""

    def __init__(self, name, cluster, relay, arguments, folder):
        self.token, self._relay, self._output = cluster.token(), relay, folder / f"{name}.out"
        kubeconfig = cluster.write_kubeconfig(name, self.token)
        with self._output.open("w") as output:
            self.process = subprocess.Popen(
                [*POOLWRIGHT, *arguments, "--json", "--set=server.listen=127.0.0.1:0"],
                stdout=output,
                env=os.environ | {"KUBECONFIG": str(kubeconfig)},
            )

    def decisions(self):
        lines = map(json.loads, self._output.read_text().split("\n")[:-1])
        return [line for line in lines if line["kind"] == "epoch"]

    def calls(self, resource):
        return [
            call
            for call in self._relay.calls
            if (call.token, call.resource) == (self.token, resource)
        ]

    def writes(self, resource):
        return [call for call in self._relay.writes(resource) if call.token == self.token]


@pytest.fixture
def dispatcher():
    with Dispatcher(200, 200) as running:
        yield running


@pytest.fixture
def start(cluster, relay, dispatcher, tmp_path):
    cluster.add("deployments", "gold", 10, paused=True)
    cluster.add("deployments", "plain", 20, paused=True)
    replicas = []

    def start(name, *assignments, dry_run=False):
        objects = chart(dryRun=dry_run, settings=SETTINGS)
        cluster.grant(objects)
        (container,) = only(objects, "Deployment")["spec"]["template"]["spec"]["containers"]
        arguments = [*container["args"], f"--config={settings_file_in(objects, tmp_path)}"]
        arguments += [f"--set={each}" for each in (f"source.url={dispatcher.url}", *assignments)]
        replicas.append(Replica(name, cluster, relay, arguments, tmp_path))
        return replicas[-1]

    yield start
    for replica in replicas:
        replica.process.kill()
        replica.process.wait()
    assert [call[:3] for call in relay.calls if call.code == 403] == []


def test_a_dry_run_decides_and_writes_nothing(relay, start):
    replica = start("a", dry_run=True)
    wait_for(lambda: len(replica.decisions()) >= 2)
    replica.process.terminate()
    assert replica.process.wait(30) == 0
    assert {call.verb for call in relay.calls} == {"get", "list"}


def test_pauses_then_corrects_drift_and_releases_the_lease(cluster, start):
    replica = start("a")
    wait_for(replica.decisions)
    paused = {"metadata": {"labels": {"poolwright/paused": "true"}}, "spec": {"replicas": 1}}
    cluster.change("deployments", "plain", paused)
    before = len(replica.decisions())
    wait_for(lambda: len(replica.decisions()) >= before + 2)
    assert cluster.replicas("plain") == (1,)

    cluster.change("deployments", "plain", {"metadata": {"labels": None}})
    wait_for(lambda: cluster.replicas("plain")[0] > 150)

    replica.process.terminate()
    assert replica.process.wait(30) == 0
    assert cluster.get("leases", "poolwright")["spec"]["holderIdentity"] == ""
    assert cluster.replicas("plain")[0] > 150


def test_a_pause_drift_and_a_hold_make_one_event_each(cluster, dispatcher, start):
    def kinds():
        events = [each for each in cluster.events() if each["involvedObject"]["name"] == "plain"]
        return [(each["type"], each["reason"]) for each in events if each["reason"] != "Resized"]

    replica = start("a")
    wait_for(replica.decisions)
    for value in ("true", None):
        count = len(kinds())
        cluster.change(
            "deployments", "plain", {"metadata": {"labels": {"poolwright/paused": value}}}
        )
        wait_for(lambda count=count: len(kinds()) > count)

    def drifted():  # a change in the middle of a tick is overwritten before it is seen
        cluster.change("deployments", "plain", {"spec": {"replicas": 1}})
        wait_for(lambda: cluster.replicas("plain")[0] > 150)
        polls = len(dispatcher.requests)
        wait_for(lambda: len(dispatcher.requests) > polls)
        return ("Warning", "Drift") in kinds()

    wait_for(drifted)
    dispatcher.status = 500
    polls = len(dispatcher.requests)
    wait_for(lambda: len(dispatcher.requests) > polls + 10)
    wait_for(lambda: ("Warning", "Holding") in kinds())
    assert [kinds().count(each) for each in EVENTS] == [1] * len(EVENTS)


def test_the_successor_of_a_killed_leader_keeps_the_forecast(dispatcher, start):
    slow = ("control.level_smoothing=0.01", "control.trend_smoothing=0")
    first = start("a", *slow)
    wait_for(first.decisions)
    second = start("b", *slow)
    wait_for(lambda: second.calls("leases") and len(first.decisions()) >= 4)
    assert second.writes("") == []

    first.process.kill()
    dispatcher.set_rates(20, 20)
    decision = wait_for(second.decisions)[0]
    inputs = decision["inputs"]
    assert inputs["basic_arrivals"] / inputs["covered_seconds"] < 50
    assert decision["expected"]["basic_load"] > 120  # which only the saved state can tell it


@pytest.mark.parametrize(
    "target", [("deployments/scale", "plain"), ("configmaps", "poolwright-state")]
)
def test_a_write_from_a_frozen_leader_does_not_land(relay, dispatcher, start, target):
    first = start("a")
    wait_for(first.decisions)
    second = start("b")
    wait_for(lambda: second.calls("leases"))
    frozen, deliver, held = threading.Event(), threading.Event(), []

    def freeze_in_mid_write(call):
        if call.token == first.token and call.body and call[1:3] == target and not held:
            held.append(call.body)
            first.process.send_signal(signal.SIGSTOP)
            frozen.set()
            deliver.wait(120)

    relay.hook = freeze_in_mid_write
    dispatcher.set_rates(400, 400)
    wait_for(frozen.is_set)
    dispatcher.set_rates(900, 900)
    wait_for(lambda: [call for call in second.writes(target[0]) if call.name == target[1]])
    written = first.writes("scale"), first.writes("configmaps")

    deliver.set()
    (stale,) = wait_for(lambda: [call for call in relay.calls if call.body is held[0]])
    assert stale.code == 409
    first.process.send_signal(signal.SIGCONT)
    reads = len(first.calls("deployments"))
    wait_for(lambda: len(first.calls("deployments")) >= reads + 8)  # several polls
    assert (first.writes("scale"), first.writes("configmaps")) == written
