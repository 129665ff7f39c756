"""Find the API server and our credentials: the pod's, else those of KUBECONFIG."""

import os
from pathlib import Path
from typing import Any

import httpx2
import yaml
from lightkube import ConfigError, KubeConfig, SingleConfig
from lightkube.config import client_adapter
from lightkube.config.kubeconfig import DEFAULT_KUBECONFIG, SERVICE_ACCOUNT

from poolwright.errors import InputError
from poolwright.http.credentials import accept_private_authorities

# Like kubectl, never send loopback through a proxy; nor the API server's names inside a cluster.
DIRECT_HOSTS = ("localhost", "127.0.0.1", "::1", "kubernetes.default", "kubernetes.default.svc")
FILE_KEYS = ("certificate-authority", "client-certificate", "client-key", "tokenFile")


def connect(timeout: float) -> tuple[httpx2.Client, str]:
    """A client that authenticates itself and follows token rotation, and its namespace."""
    pod_host = os.environ.get("KUBERNETES_SERVICE_HOST")
    in_pod = bool(pod_host) and Path(SERVICE_ACCOUNT, "token").exists()
    origin = SERVICE_ACCOUNT if in_pod else os.environ.get("KUBECONFIG") or DEFAULT_KUBECONFIG
    try:
        config, proxy = _of_pod() if in_pod else _of_files(origin)
        direct = httpx2.URL(config.cluster.server).host in (pod_host, *DIRECT_HOSTS)
        options = client_adapter.ConnectionParams(
            timeout=httpx2.Timeout(timeout), trust_env=not direct, proxy=proxy
        ).httpx_params(config)
        accept_private_authorities(options["verify"])
        return httpx2.Client(**options), config.namespace.strip()
    except InputError:
        raise
    except (ConfigError, OSError) as error:
        problem = str(error)
    except (yaml.YAMLError, httpx2.InvalidURL, LookupError, TypeError, ValueError, AttributeError):
        problem = "it is damaged or has no usable current-context"  # their texts may quote a token
    raise InputError(f"cannot use the Kubernetes credentials in {origin}: {problem}")


def _of_pod() -> tuple[SingleConfig, None]:
    config = KubeConfig.from_service_account(SERVICE_ACCOUNT).get()
    assert config is not None
    return config, None


def _of_files(path_list: str) -> tuple[SingleConfig, str | None]:
    """The current context and its proxy. lightkube alone reads one file, and only some keys."""
    paths = [Path(each).expanduser() for each in path_list.split(os.pathsep) if each]
    files = [_read(path) for path in paths if path.is_file()]
    if not files:
        raise InputError(
            f"no Kubernetes credentials: this is not a pod with a service account token, and "
            f"{path_list} does not exist; set KUBECONFIG"
        )

    def first(kind: str, name: str) -> Any:
        entries = [entry for file in files for entry in file.get(f"{kind}s") or []]
        return [entry[kind] for entry in entries if entry["name"] == name][0]  # noqa: RUF015

    names = [file["current-context"] for file in files if file.get("current-context")]
    context = first("context", names[0])
    cluster = first("cluster", context["cluster"])
    user = (first("user", context["user"]) if context.get("user") else None) or {}
    if user.get("exec"):
        # lightkube refuses v1, although a plugin prints its token the same way in both.
        user["exec"]["apiVersion"] = "client.authentication.k8s.io/v1beta1"
    config = KubeConfig.from_dict(
        {
            "clusters": [{"name": "it", "cluster": {**cluster, "server": cluster["server"]}}],
            "users": [{"name": "it", "user": user}],
            "contexts": [{"name": "it", "context": {**context, "cluster": "it", "user": "it"}}],
        }
    ).get("it")
    assert config is not None
    return config, cluster.get("proxy-url")


def _read(path: Path) -> Any:
    """A kubeconfig whose relative file names are resolved against its folder."""
    file = yaml.safe_load(path.read_bytes()) or {}
    for kind in ("cluster", "user"):
        for entry in file.get(f"{kind}s") or []:
            for key in FILE_KEYS:
                if (entry.get(kind) or {}).get(key):
                    entry[kind][key] = str(path.absolute().parent / entry[kind][key])
    return file
