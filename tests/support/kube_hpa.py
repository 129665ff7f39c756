"""The controller manager's real HPA, taken through one decision at a time."""

import json
import ssl
import time
from contextlib import ExitStack
from typing import NamedTuple

from tests.support.authority import bare_authority
from tests.support.network import wait_for
from tests.support.web import Web

GROUP, VERSION = "external.metrics.k8s.io", "v1beta1"
API_SERVICES = "/apis/apiregistration.k8s.io/v1/apiservices"


class Step(NamedTuple):
    before: int
    after: int
    earliest: float  # the decision fell between these two times
    latest: float


class MetricsApi(Web):
    """Answers one round of the HPA's questions when told to. In between it fails, and an HPA that
    has no metric decides nothing."""

    def __init__(self, first_metric):
        tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        bare_authority().issue_cert("127.0.0.1").configure_cert(tls)
        super().__init__(tls=tls)
        self.rounds, self.next_values = 0, []
        self._first_metric, self._values = first_metric, {}

    def _answer(self, handler):
        path = handler.path.partition("?")[0]
        metric = path.rpartition("/")[2]
        reply = {"apiVersion": f"{GROUP}/{VERSION}", "kind": "ExternalMetricValueList", "items": []}
        if metric == self._first_metric:
            self._values = self.next_values.pop() if self.next_values else {}
            self.rounds += 1
        if self._values.get(metric) is not None:
            reply["items"] = [{"metricName": metric, "value": str(self._values[metric])}]
        elif metric == VERSION:
            resources = [{"name": "load", "namespaced": True, "verbs": ["get"]}]
            reply = {"kind": "APIResourceList", "groupVersion": path[6:], "resources": resources}
        body = json.dumps(reply).encode()
        handler.send_response(200 if path.startswith(f"/apis/{GROUP}") else 404)
        handler.send_header("Content-Type", "application/json")
        handler.send_header("Content-Length", str(len(body)))
        handler.end_headers()
        handler.wfile.write(body)


class RealHpa(ExitStack):
    """Scales the Deployment `workers` as KEDA has it do: by external metrics, each with a target
    for one replica, and with no `behavior`."""

    def __init__(self, cluster, targets, window_seconds):
        super().__init__()
        self._cluster, self._targets, self._window = cluster, targets, window_seconds

    def __enter__(self):
        super().__enter__()
        cluster, plane = self._cluster, self._cluster.plane
        self._api = self.enter_context(MetricsApi(next(iter(self._targets))))
        self._register(int(self._api.address.partition(":")[2]))
        metrics = [
            {
                "metric": {"name": name},
                "target": {"type": "AverageValue", "averageValue": str(each)},
            }
            for name, each in self._targets.items()
        ]
        spec = {
            "scaleTargetRef": {"apiVersion": "apps/v1", "kind": "Deployment", "name": "workers"},
            "maxReplicas": 200,
            "metrics": [{"type": "External", "external": each} for each in metrics],
        }
        cluster.create("horizontalpodautoscalers", {"metadata": {"name": "hpa"}, "spec": spec})
        self.callback(cluster.delete, "horizontalpodautoscalers", "hpa")
        controller = plane.start_controllers(
            "horizontalpodautoscaling",
            horizontal_pod_autoscaler_sync_period="40ms",
            horizontal_pod_autoscaler_downscale_stabilization=f"{self._window}s",
        )
        self.callback(controller.stop)
        wait_for(lambda: self._api.rounds, 120)
        return self

    def step(self, **values):
        (before,) = self._cluster.replicas("workers")
        # The HPA compares with the replicas in the status, which it reads before it asks.
        wait_for(lambda: self._status().get("replicas") == before)
        self._next_round()
        earliest = time.monotonic()
        self._api.next_values.append(values)
        wait_for(lambda: not self._api.next_values)
        self._next_round(2)
        return Step(before, *self._cluster.replicas("workers"), earliest, time.monotonic())

    def _status(self):
        return self._cluster.get("deployments", "workers")["status"]

    def _next_round(self, count=1):
        rounds = self._api.rounds
        wait_for(lambda: self._api.rounds >= rounds + count)

    def _register(self, port):
        cluster, name = self._cluster, f"{VERSION}.{GROUP}"
        outside = {"type": "ExternalName", "externalName": "127.0.0.1"}
        cluster.create("services", {"metadata": {"name": "metrics"}, "spec": outside})
        spec = {
            "group": GROUP,
            "version": VERSION,
            "groupPriorityMinimum": 100,
            "versionPriority": 100,
            "insecureSkipTLSVerify": True,
            "service": {"namespace": cluster.namespace, "name": "metrics", "port": port},
        }
        cluster.plane.request("POST", API_SERVICES, {"metadata": {"name": name}, "spec": spec})
        self.callback(cluster.plane.request, "DELETE", f"{API_SERVICES}/{name}")
