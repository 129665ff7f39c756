"""A real etcd, API server and controller manager on loopback, with RBAC on. No kubelet runs."""

import atexit
import functools
import json
import secrets
import shutil
import ssl
import subprocess
import tempfile
from pathlib import Path

import httpx2

from tests.support.authority import bare_authority
from tests.support.environment import tool
from tests.support.kube_tools import write_kubeconfig
from tests.support.network import free_port, wait_for

CONTROLLERS = "deployment,replicaset,statefulset,resourcequota,clusterrole-aggregation"
# The shell kills the program when its input closes, which it does however this process ends.
# It sends SIGKILL, because on SIGTERM the API server waits a minute for its watchers.
UNTIL_INPUT_CLOSES = '"$@" & read -r _; kill -9 $!; wait'


class Refused(Exception):
    def __init__(self, code, message):
        super().__init__(f"{code}: {message}")
        self.code = code


class Program:
    """A server that cannot outlive this process."""

    def __init__(self, folder, name, flags):
        command = [tool(name), *(f"--{key}={value}" for key, value in flags.items())]
        self.log = folder / f"{name}-{secrets.token_hex(3)}.log"
        with self.log.open("w") as log:
            self._shell = subprocess.Popen(
                ["sh", "-c", UNTIL_INPUT_CLOSES, "sh", *command],
                stdin=subprocess.PIPE,
                stdout=log,
                stderr=log,
                env={"HOME": str(folder), "GOGC": "200"},
                start_new_session=True,
            )

    def stop(self):
        self._shell.stdin.close()
        self._shell.wait()


class ControlPlane:
    def __init__(self):
        for name in ("etcd", "kube-apiserver", "kube-controller-manager"):
            tool(name)
        self.folder = Path(tempfile.mkdtemp(prefix="poolwright-control-plane-"))
        self.port, self.token = free_port(), secrets.token_hex()
        self.authority = bare_authority()
        self._programs = []
        atexit.register(self.stop)
        self._write_credentials()
        trust = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        self.authority.configure_trust(trust)
        self.client = httpx2.Client(
            base_url=f"https://127.0.0.1:{self.port}", verify=trust, trust_env=False, timeout=60
        )
        self._etcd_url = self._start_etcd()
        self._start_api_server()
        self.start_controllers(CONTROLLERS)

    def request(self, method, path, body=None, token=None):
        """As the administrator, unless a token is given. A PATCH is a merge patch."""
        media_type = "application/merge-patch+json" if method == "PATCH" else "application/json"
        headers = {"Authorization": f"Bearer {token or self.token}", "Content-Type": media_type}
        content = None if body is None else json.dumps(body)
        reply = self.client.request(method, path, content=content, headers=headers)
        if not reply.is_success:
            raise Refused(reply.status_code, reply.text)
        return reply.json()

    def start_controllers(self, names, **flags):
        kubeconfig = write_kubeconfig(self.folder / "admin", self, {"token": self.token})
        flags = {key.replace("_", "-"): value for key, value in flags.items()} | {
            "kubeconfig": kubeconfig,
            "controllers": names,
            "secure-port": 0,
            "leader-elect": "false",
            "kube-api-qps": 500,
            "kube-api-burst": 500,
            "flex-volume-plugin-dir": self.folder / "plugins",
        }
        return self._start("kube-controller-manager", flags)

    def restart_api_server(self):
        self._api_server.stop()
        self._start_api_server()

    def stop(self):
        while self._programs:
            self._programs.pop().stop()
        shutil.rmtree(self.folder, ignore_errors=True)

    def _start(self, name, flags):
        self._programs.append(Program(self.folder, name, flags))
        return self._programs[-1]

    def _write_credentials(self):
        issued = self.authority.issue_cert("127.0.0.1")
        issued.cert_chain_pems[0].write_to_path(self.folder / "cert.pem")
        issued.private_key_pem.write_to_path(self.folder / "key.pem")
        (self.folder / "tokens.csv").write_text(f"{self.token},admin,admin,system:masters\n")

    def _start_etcd(self):
        clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        flags = {
            "data-dir": self.folder / "etcd",
            "listen-client-urls": clients,
            "advertise-client-urls": clients,
            "listen-peer-urls": peers,
            "initial-advertise-peer-urls": peers,
            "initial-cluster": f"default={peers}",
            "unsafe-no-fsync": "true",
        }
        self._start("etcd", flags)
        return clients

    def _start_api_server(self):
        flags = {
            "etcd-servers": self._etcd_url,
            "bind-address": "127.0.0.1",
            "advertise-address": "127.0.0.1",
            "secure-port": self.port,
            "endpoint-reconciler-type": "none",
            "service-cluster-ip-range": "10.0.0.0/16",
            "tls-cert-file": self.folder / "cert.pem",
            "tls-private-key-file": self.folder / "key.pem",
            "token-auth-file": self.folder / "tokens.csv",
            "authorization-mode": "RBAC",
            "service-account-issuer": "https://127.0.0.1",
            "service-account-key-file": self.folder / "key.pem",
            "service-account-signing-key-file": self.folder / "key.pem",
            "enable-priority-and-fairness": "false",
        }
        self._api_server = self._start("kube-apiserver", flags)
        try:
            wait_for(self._ready, 180)
        except AssertionError as error:
            error.add_note(self._api_server.log.read_text()[-3000:])
            raise

    def _ready(self):
        try:
            headers = {"Authorization": f"Bearer {self.token}"}
            return self.client.get("/readyz", headers=headers).is_success
        except httpx2.TransportError:
            return False


@functools.cache
def control_plane():
    """The one control plane of this test process, started on first use."""
    return ControlPlane()
