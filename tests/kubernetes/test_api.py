import json
import os
import socket
import sys
import threading
import time
from pathlib import Path

import pytest

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes import credentials
from poolwright.kubernetes.api import Api, Resource
from tests.support.authority import bare_authority
from tests.support.kube_relay import Fault
from tests.support.kube_tools import write_kubeconfig
from tests.support.network import free_port

DEPLOYMENTS = Resource("apps", "v1", "deployments")


def replicas(api):
    return api.call("get", DEPLOYMENTS, "gold")["spec"]["replicas"]


def failure(api):
    with pytest.raises(DependencyError) as raised:
        replicas(api)
    return raised.value


def throttle(relay, times, seconds):
    arrivals = []

    def hook(call):
        arrivals.append(time.monotonic())
        if len(arrivals) <= times:
            raise Fault(429, {"Retry-After": seconds})

    relay.hook = hook
    return arrivals


@pytest.fixture(autouse=True)
def kubeconfig(cluster, relay, installed):
    cluster.add("deployments", "gold", 10, paused=True)
    installed()
    return Path(os.environ["KUBECONFIG"])


@pytest.fixture
def pod(cluster, relay, tmp_path, monkeypatch):
    """The service account folder of a pod."""
    account = tmp_path / "serviceaccount"
    account.mkdir()
    (account / "token").write_text(cluster.token())
    (account / "namespace").write_text(cluster.namespace)
    relay.authority.cert_pem.write_to_path(account / "ca.crt")
    monkeypatch.setattr(credentials, "SERVICE_ACCOUNT", str(account))
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(relay.port))
    monkeypatch.setenv("KUBECONFIG", str(cluster.write_kubeconfig("other", "wrong")))
    return account


@pytest.fixture
def sign_in_as(cluster, relay, kubeconfig):
    return lambda user: write_kubeconfig(kubeconfig, relay, user, cluster.namespace)


def test_waits_as_long_as_a_429_asks(relay):
    arrivals = throttle(relay, 1, "1")
    assert replicas(Api(None, 30)) == 10
    assert arrivals[1] - arrivals[0] >= 1


def test_does_not_wait_past_the_deadline(relay):
    arrivals = throttle(relay, 1, "3600")
    assert failure(Api(None, 30)).reason == "throttled"
    assert len(arrivals) == 1


def test_the_guard_is_asked_again_after_a_429(relay):
    throttle(relay, 2, "0")
    asked = []
    Api(None, 30).call("get", DEPLOYMENTS, "gold", before=lambda: asked.append(len(relay.calls)))
    assert asked == [0, 1, 2]


def test_a_call_that_connects_after_its_deadline_is_not_sent(relay, monkeypatch):
    connect, connecting, late = socket.create_connection, [], threading.Event()

    def slowly(address, _timeout, **keywords):
        connecting.append(threading.current_thread())
        late.wait()
        return connect(address, 30, **keywords)

    api = Api(None, deadline=1)
    monkeypatch.setattr(socket, "create_connection", slowly)
    assert failure(api).reason == "timeout"
    late.set()
    connecting[0].join()
    assert relay.calls == []


@pytest.mark.parametrize("trickles", [False, True])
def test_a_hung_or_trickling_server_meets_the_deadline(relay, trickles):
    done = threading.Event()

    def chunks():
        while not done.wait(0.02):
            if trickles:
                yield b" "

    relay.hook = lambda call: chunks()
    assert failure(Api(None, deadline=0.3)).reason == "timeout"
    done.set()


@pytest.mark.parametrize(
    ("reply", "reason", "said"),
    [
        ([b"<html>"], "bad_reply", "not a JSON object"),
        ([b"{}"], "bad_reply", "no resourceVersion"),
        ([b" " * (1 << 20)] * 17, "too_large", "over 16 MiB"),
    ],
)
def test_a_strange_reply(relay, reply, reason, said):
    relay.hook = lambda call: reply
    error = failure(Api(None, 30))
    assert (error.reason, said in str(error)) == (reason, True)


def test_a_server_with_another_certificate_gets_no_token(relay, sign_in_as):
    relay.authority = bare_authority()
    sign_in_as({"token": "secret"})
    assert failure(Api(None, 30)).reason == "tls"
    assert relay.calls == []


def test_a_pod_follows_its_rotated_token(cluster, pod):
    (pod / "token").write_text("expired")
    api = Api(None, 30)
    assert failure(api).reason == "unauthorized"
    (pod / "token").write_text(f"{cluster.token()}\n")
    assert replicas(api) == 10


@pytest.mark.parametrize("token", [None, "hunter2\nhunter2"])
def test_an_unusable_token_is_our_error_and_stays_secret(pod, token):
    api = Api(None, 30)
    (pod / "token").unlink()
    if token:
        (pod / "token").write_text(token)
    error = failure(api)
    assert error.reason == "credentials"
    assert "hunter2" not in str(error)


def test_https_proxy_does_not_catch_calls_from_a_pod(pod, monkeypatch):
    monkeypatch.setattr(credentials, "DIRECT_HOSTS", ())  # or loopback alone would exempt it
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{free_port()}")
    assert replicas(Api(None, 30)) == 10


def test_https_proxy_applies_outside_a_cluster_but_not_to_loopback(monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", f"http://127.0.0.1:{free_port()}")
    for name in ("NO_PROXY", "no_proxy", "https_proxy"):
        monkeypatch.delenv(name, raising=False)
    assert replicas(Api(None, 30)) == 10
    monkeypatch.setattr(credentials, "DIRECT_HOSTS", ())
    credentials._connect.cache_clear()
    assert failure(Api(None, 30)).reason == "unreachable"


def test_kubeconfig_may_list_files_and_name_others_relative_to_them(
    cluster, kubeconfig, sign_in_as, tmp_path, monkeypatch
):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "token").write_text(cluster.token())
    (folder / "config").write_text("users: [{name: u, user: {tokenFile: token}}]")
    sign_in_as({"token": "wrong"})
    paths = [tmp_path / "absent", folder / "config", kubeconfig]
    monkeypatch.setenv("KUBECONFIG", os.pathsep.join(map(str, paths)))
    assert replicas(Api(None, 30)) == 10


def plugin(code):
    version = "client.authentication.k8s.io/v1"
    return {"exec": {"apiVersion": version, "command": sys.executable, "args": ["-c", code]}}


def test_a_credential_plugin_runs_once_for_many_farms(cluster, sign_in_as, tmp_path):
    runs, reply = tmp_path / "runs", json.dumps({"status": {"token": cluster.token()}})
    sign_in_as(plugin(f"open({str(runs)!r}, 'a').write('x'); print({reply!r})"))
    assert [replicas(Api(None, 30)) for _ in range(3)] == [10] * 3
    assert runs.read_text() == "x"


def test_a_slow_credential_plugin_meets_the_deadline(sign_in_as):
    sign_in_as(plugin("import time; time.sleep(2)"))
    assert failure(Api(None, deadline=0.2)).reason == "timeout"


@pytest.mark.parametrize(
    "text", [None, "", "[hunter2]", "token: hunter2: x", "current-context: gone", "users: hunter2"]
)
def test_a_missing_or_damaged_kubeconfig_is_named(kubeconfig, text):
    kubeconfig.unlink()
    if text is not None:
        kubeconfig.write_text(text)
    with pytest.raises(InputError) as raised:
        Api(None, 30)
    assert str(kubeconfig) in str(raised.value)
    assert "hunter2" not in str(raised.value)
