"""Find the API server and our credentials: the pod's, else those of KUBECONFIG."""

import os
from functools import lru_cache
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

Files = tuple[tuple[Path, bytes], ...]


def connect() -> tuple[httpx2.Client, str]:
    """A client that authenticates itself and follows token rotation, and its namespace.

    All callers share it for as long as the credentials stay the same.
    """
    pod_host = os.environ.get("KUBERNETES_SERVICE_HOST")
    in_pod = bool(pod_host) and Path(SERVICE_ACCOUNT, "token").exists()
    origin = SERVICE_ACCOUNT if in_pod else os.environ.get("KUBECONFIG") or DEFAULT_KUBECONFIG
    try:
        return _connect(origin, None if in_pod else _kubeconfig_files(origin), pod_host)
    except InputError:
        raise
    except (ConfigError, OSError) as error:
        problem = str(error)
    except (yaml.YAMLError, httpx2.InvalidURL, LookupError, TypeError, ValueError, AttributeError):
        problem = "it is damaged or has no usable current-context"  # their texts may quote a token
    raise InputError(f"cannot use the Kubernetes credentials in {origin}: {problem}")


@lru_cache(maxsize=1)
def _connect(origin: str, files: Files | None, pod_host: str | None) -> tuple[httpx2.Client, str]:
    if files:
        config, proxy = _of_files(files)
    else:
        config, proxy = KubeConfig.from_service_account(origin).get(), None
    assert config is not None
    direct = httpx2.URL(config.cluster.server).host in (pod_host, *DIRECT_HOSTS)
    parameters = client_adapter.ConnectionParams(trust_env=not direct, proxy=proxy)
    options = parameters.httpx_params(config)
    accept_private_authorities(options["verify"])
    # With a limit, the hung calls of some farms would hold up the others.
    limits = httpx2.Limits(max_connections=None, max_keepalive_connections=16)
    return httpx2.Client(**options, limits=limits), config.namespace.strip()


def _kubeconfig_files(path_list: str) -> Files:
    paths = [Path(name).expanduser().absolute() for name in path_list.split(os.pathsep) if name]
    files = tuple((path, path.read_bytes()) for path in paths if path.is_file())
    if not files:
        raise InputError(
            f"no Kubernetes credentials: this is not a pod with a service account token, and "
            f"{path_list} does not exist; set KUBECONFIG"
        )
    return files


def _of_files(contents: Files) -> tuple[SingleConfig | None, str | None]:
    """The current context and its proxy, from several files merged as kubectl merges them.

    By itself, lightkube would read only one file, and would ignore `proxy-url`.
    """
    files = [_parse(path, content) for path, content in contents]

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
    return config, cluster.get("proxy-url")


def _parse(path: Path, content: bytes) -> Any:
    """Parse a kubeconfig, and resolve its relative file names against its folder."""
    file = yaml.safe_load(content) or {}
    for kind in ("cluster", "user"):
        for entry in file.get(f"{kind}s") or []:
            for key in FILE_KEYS:
                if (entry.get(kind) or {}).get(key):
                    entry[kind][key] = str(path.parent / entry[kind][key])
    return file
