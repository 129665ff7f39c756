import json
import os
import sys
import threading
import time

import pytest

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes import credentials
from poolwright.kubernetes.api import Api, Resource
from tests.support.kube_objects import Refused
from tests.support.kube_server import Cluster
from tests.support.network import free_port

DEPLOYMENTS = Resource("apps", "v1", "deployments")


def replicas(api):
    return api.call("get", DEPLOYMENTS, "gold")["spec"]["replicas"]


def failure(api):
    with pytest.raises(DependencyError) as raised:
        replicas(api)
    return raised.value


def throttle(cluster, times, seconds):
    arrivals = []

    def hook(call):
        arrivals.append(time.monotonic())
        if len(arrivals) <= times:
            raise Refused(429, "TooManyRequests", "later", {"Retry-After": seconds})

    cluster.hook = hook
    return arrivals


@pytest.fixture
def pod(cluster, tmp_path, monkeypatch):
    """The service account folder of a pod in the stand-in cluster."""
    account = tmp_path / "serviceaccount"
    account.mkdir()
    (account / "token").write_text("first-token")
    (account / "namespace").write_text("farm")
    cluster.authority.cert_pem.write_to_path(account / "ca.crt")
    monkeypatch.setattr(credentials, "SERVICE_ACCOUNT", str(account))
    monkeypatch.setenv("KUBERNETES_SERVICE_HOST", "127.0.0.1")
    monkeypatch.setenv("KUBERNETES_SERVICE_PORT", str(cluster.port))
    monkeypatch.setenv("KUBECONFIG", str(cluster.write_kubeconfig("other", {"token": "wrong"})))
    return account


@pytest.fixture
def sign_in_as(cluster, monkeypatch):
    return lambda user: monkeypatch.setenv("KUBECONFIG", str(cluster.write_kubeconfig("as", user)))


def test_waits_as_long_as_a_429_asks(cluster):
    arrivals = throttle(cluster, 1, "1")
    assert replicas(Api(None, 30)) == 10
    assert arrivals[1] - arrivals[0] >= 1


def test_does_not_wait_past_the_deadline(cluster):
    arrivals = throttle(cluster, 1, "3600")
    assert failure(Api(None, 30)).reason == "throttled"
    assert len(arrivals) == 1


def test_the_guard_is_asked_again_after_a_429(cluster):
    throttle(cluster, 2, "0")
    asked = []
    Api(None, 30).call("get", DEPLOYMENTS, "gold", before=lambda: asked.append(len(cluster.calls)))
    assert asked == [0, 1, 2]


@pytest.mark.parametrize("trickles", [False, True])
def test_a_hung_or_trickling_server_meets_the_deadline(cluster, trickles):
    done = threading.Event()

    def chunks():
        while not done.wait(0.02):
            if trickles:
                yield b" "

    cluster.hook = lambda call: chunks()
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
def test_a_strange_reply(cluster, reply, reason, said):
    cluster.hook = lambda call: reply
    error = failure(Api(None, 30))
    assert (error.reason, said in str(error)) == (reason, True)


def test_a_server_with_another_certificate_gets_no_token(cluster, tmp_path):
    (tmp_path / "other").mkdir()
    with Cluster(tmp_path / "other") as other:
        config = json.loads(cluster.kubeconfig.read_text())
        config["clusters"][0]["cluster"]["server"] = f"https://127.0.0.1:{other.port}"
        cluster.kubeconfig.write_text(json.dumps(config))
        assert failure(Api(None, 30)).reason == "tls"
        assert other.calls == []


def test_a_pod_follows_its_rotated_token(cluster, pod):
    api = Api(None, 30)
    assert replicas(api) == 10
    cluster.tokens = {"second-token"}
    assert failure(api).reason == "unauthorized"
    (pod / "token").write_text("second-token\n")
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
    assert failure(Api(None, 30)).reason == "unreachable"


def test_kubeconfig_may_list_files_and_name_others_relative_to_them(cluster, tmp_path, monkeypatch):
    folder = tmp_path / "mine"
    folder.mkdir()
    (folder / "token").write_text("my-token")
    (folder / "config").write_text("users: [{name: u, user: {tokenFile: token}}]")
    cluster.tokens = {"my-token"}
    paths = [tmp_path / "absent", folder / "config", cluster.kubeconfig]
    monkeypatch.setenv("KUBECONFIG", os.pathsep.join(map(str, paths)))
    assert replicas(Api(None, 30)) == 10


def plugin(code):
    version = "client.authentication.k8s.io/v1"
    return {"exec": {"apiVersion": version, "command": sys.executable, "args": ["-c", code]}}


def test_a_credential_plugin(sign_in_as):
    sign_in_as(plugin("""print('{"status": {"token": "first-token"}}')"""))
    assert replicas(Api(None, 30)) == 10


def test_a_slow_credential_plugin_meets_the_deadline(sign_in_as):
    sign_in_as(plugin("import time; time.sleep(2)"))
    assert failure(Api(None, deadline=0.2)).reason == "timeout"


@pytest.mark.parametrize(
    "text", [None, "", "[hunter2]", "token: hunter2: x", "current-context: gone", "users: hunter2"]
)
def test_a_missing_or_damaged_kubeconfig_is_named(cluster, text):
    cluster.kubeconfig.unlink()
    if text is not None:
        cluster.kubeconfig.write_text(text)
    with pytest.raises(InputError) as raised:
        Api(None, 30)
    assert str(cluster.kubeconfig) in str(raised.value)
    assert "hunter2" not in str(raised.value)
