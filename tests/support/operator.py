"""The operator as a real process, with the rights and the settings that the chart renders."""

import itertools
import json
import os
import subprocess

from poolwright.operator.resource import KIND, SCALED_POOLS, STATES
from tests.support.daemon import Daemon, flags
from tests.support.environment import POOLWRIGHT
from tests.support.kube_control_plane import Refused
from tests.support.kube_tools import CHART, run_tool, settings_file_in
from tests.support.network import wait_for
from tests.support.web import Web

QUICK = {
    "farm": {"servers": 100, "server_cost_per_hour": 0.4},
    "control": {"epoch": "500ms"},
    "leader": {"lease_duration": "5s", "renew_deadline": "4s", "retry_period": "300ms"},
}


class Workers(Web):
    """A page with the gauge `jobs_running` for each queue in `busy`, and one for the `pods`."""

    def __init__(self):
        super().__init__()
        self.busy, self.pods = {"a": 7, "b": 20}, {}

    def page(self):
        lines = [f'jobs_running{{queue="{name}"}} {jobs}\n' for name, jobs in self.busy.items()]
        lines += [f'jobs_by_pod{{pod="{name}"}} {jobs}\n' for name, jobs in self.pods.items()]
        return "".join([*lines, "jobs_waiting 0\n"]).encode()


def merged(under, over):
    both = [key for key in over if isinstance(under.get(key), dict) and isinstance(over[key], dict)]
    return under | over | {key: merged(under[key], over[key]) for key in both}


def spec_for(target, queue="a", **sections):
    """A farm of one pool, whose demand is one queue of the Workers."""
    source = {"busy": f'jobs_running{{queue="{queue}"}}', "waiting": "jobs_waiting"}
    return merged({"pool": {}, "source": source, "actuator": {"target": target}}, sections)


class Operator(Daemon):
    def __init__(self, folder, config, kubeconfig, environment=(), program=POOLWRIGHT):
        folder.mkdir()
        self._out, self._err = folder / "stdout", folder / "stderr"
        command = [*program, "operator", "--config", config]
        command += flags({"server.listen": "127.0.0.1:0"})
        variables = os.environ | {"KUBECONFIG": str(kubeconfig)} | dict(environment)
        variables.pop("KUBERNETES_SERVICE_HOST", None)
        with self._out.open("w") as out, self._err.open("w") as err:
            self.process = subprocess.Popen(command, stdout=out, stderr=err, env=variables)

    def events(self, event, name):
        return [
            log for log in self.logs() if (log["event"], log.get("scaled_pool")) == (event, name)
        ]

    def await_decisions(self, name, count=1):
        seen = len(self.events("decision", name))
        self.until(lambda: len(self.events("decision", name)) >= seen + count)
        return self.events("decision", name)[-1]


class Pools:
    """The ScaledPools of one namespace, as its administrator sees them."""

    def __init__(self, cluster):
        self.cluster, self._request = cluster, cluster.plane.request
        self._path = f"{SCALED_POOLS.root}/namespaces/{cluster.namespace}/scaledpools"

    def create(self, name, spec, labels=None, validation="Strict"):
        head = {"apiVersion": SCALED_POOLS.api_version, "kind": KIND}
        body = head | {"metadata": {"name": name, "labels": labels}, "spec": spec}
        return self._request("POST", f"{self._path}?fieldValidation={validation}", body)

    def get(self, name):
        return self._request("GET", f"{self._path}/{name}")

    def list(self):
        return self._request("GET", self._path)["items"]

    def change(self, name, **patch):
        return self._request("PATCH", f"{self._path}/{name}", patch)

    def delete(self, name):
        self._request("DELETE", f"{self._path}/{name}")

    def status(self, name):
        """Empty until it describes the present spec."""
        found = self.get(name)
        status = found.get("status", {})
        return status if status.get("observedGeneration") == found["metadata"]["generation"] else {}

    def condition(self, name, kind="Ready"):
        conditions = self.status(name).get("conditions", [])
        return next((each for each in conditions if each["type"] == kind), {})

    def await_reason(self, name, reason, kind="Ready"):
        try:
            wait_for(lambda: self.condition(name, kind).get("reason") == reason)
        except AssertionError as error:
            error.add_note(json.dumps(self.get(name).get("status")))
            raise
        return self.condition(name, kind)

    def states(self):
        """The ScaledPoolStates, by the name of their owner."""
        found = self._request("GET", self._path.replace(SCALED_POOLS.plural, STATES.plural))
        return {each["metadata"]["ownerReferences"][0]["name"]: each for each in found["items"]}

    def are_served(self, token=None):
        try:
            return bool(self._request("GET", self._path, token=token))
        except Refused:
            return False


class Release:
    def __init__(self, cluster, source, folder):
        self.cluster, self.pools = cluster, Pools(cluster)
        self._source, self._folder, self._numbers = source, folder, itertools.count()

    def values(self, settings=(), **values):
        """No pod runs here, so they ask for none."""
        source = {"source": {"kind": "scrape", "url": self._source.url}}
        values = {"dryRun": False, "replicaCount": 0, "operator": {"enabled": True}} | values
        return values | {"settings": merged(QUICK | source, dict(settings))}

    def install(self, settings=(), **values):
        """Apply all that the chart renders."""
        values = self.values(settings, **values)
        arguments = ["poolwright", CHART, "--namespace", self.cluster.namespace, "--values", "-"]
        rendered = run_tool("helm", "template", *arguments, stdin=json.dumps(values))
        assert rendered.returncode == 0, rendered.stderr
        self.cluster.run("kubectl", "apply", "--filename", "-", stdin=rendered.stdout)
        return self.connect()

    def connect(self):
        """Take the settings and the account of the release that is installed."""
        self.config = settings_file_in([self.cluster.get("configmaps", "poolwright")], self._folder)
        token = self.cluster.token()
        wait_for(lambda: self.pools.are_served(token))
        self.kubeconfig = self.cluster.write_kubeconfig("operator", token)
        return self

    def start(self, **options):
        folder = self._folder / f"operator-{next(self._numbers)}"
        return Operator(folder, self.config, self.kubeconfig, **options)
