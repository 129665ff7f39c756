"""The real RabbitMQ, Celery and JupyterHub, with every port on loopback."""

import os
import signal
import subprocess
import sys
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

import pytest

from tests.support.environment import tool
from tests.support.network import free_port, get, wait_for

HUB_TOKEN = "a-token-for-this-test"


@contextmanager
def running(folder, command, ready, **variables):
    """A program and its children, from when `ready()` is true."""
    log = folder / f"{Path(str(command[0])).name}-{free_port()}.log"
    outside = {key: value for key, value in os.environ.items() if "proxy" not in key.lower()}
    with log.open("wb") as output:
        process = subprocess.Popen(
            list(map(str, command)),
            cwd=folder,
            env=outside | {key: str(value) for key, value in variables.items()},
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )

    def started():
        assert process.poll() is None, log.read_text()
        return ready(log)

    try:
        wait_for(started, 180)
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


class Broker(NamedTuple):
    url: str
    metrics: str  # host and port


@contextmanager
def rabbitmq(folder, statistics_ms=200):
    server, epmd = tool("rabbitmq-server"), tool("epmd")
    amqp, metrics, mapper, distribution = (free_port() for _ in range(4))
    (folder / "plugins").write_text("[rabbitmq_prometheus].")
    (folder / "rabbitmq.conf").write_text(
        f"listeners.tcp.1 = 127.0.0.1:{amqp}\n"
        f"prometheus.tcp.ip = 127.0.0.1\nprometheus.tcp.port = {metrics}\n"
        "distribution.listener.interface = 127.0.0.1\n"
        f"collect_statistics_interval = {statistics_ms}\n"
    )
    quiet = "+S 1:1 +sbwt none +sbwtdcpu none +sbwtdio none"  # Erlang's schedulers otherwise spin
    local = "-start_epmd false -kernel inet_dist_use_interface {127,0,0,1}"
    with (
        running(folder, [epmd, "-address", "127.0.0.1", "-port", mapper], lambda log: True),
        running(
            folder,
            [server],
            lambda log: (
                get(f"http://127.0.0.1:{metrics}/metrics").status == 200
                and "completed with" in log.read_text()
            ),
            HOME=folder,
            ERL_EPMD_ADDRESS="127.0.0.1",
            ERL_EPMD_PORT=mapper,
            RABBITMQ_NODENAME="test@localhost",
            RABBITMQ_DIST_PORT=distribution,
            RABBITMQ_SERVER_ADDITIONAL_ERL_ARGS=f"{quiet} {local}",
            RABBITMQ_CONFIG_FILE=folder / "rabbitmq.conf",
            RABBITMQ_ENABLED_PLUGINS_FILE=folder / "plugins",
            RABBITMQ_MNESIA_BASE=folder / "data",
            RABBITMQ_LOG_BASE=folder,
        ),
    ):
        yield Broker(f"amqp://guest:guest@127.0.0.1:{amqp}//", f"127.0.0.1:{metrics}")


_TASKS = """
import os, time
from celery import Celery

app = Celery("tasks", broker=os.environ["BROKER"])
app.conf.update(task_acks_late=True, worker_prefetch_multiplier=1, worker_send_task_events=True)

@app.task(name="hold")
def hold(until_file):
    while not os.path.exists(until_file):
        time.sleep(0.05)
"""


@contextmanager
def celery(folder, broker, queue):
    """One worker with two processes, and celery-exporter. Yields the exporter's host and port."""
    pytest.importorskip("celery")
    (folder / "tasks.py").write_text(_TASKS)
    port = free_port()
    exporter = [tool("celery-exporter"), "--broker-url", broker.url]
    exporter += ["--host", "127.0.0.1", "--port", port]
    worker = [sys.executable, "-m", "celery", "-A", "tasks", "worker", "-c", 2, "-Q", queue]
    worker += ["-n", "celery@worker-0", "-l", "info", "--heartbeat-interval", 1]
    worker += ["--without-mingle", "--without-gossip"]
    with (
        running(folder, worker, lambda log: "ready." in log.read_text(), BROKER=broker.url),
        running(folder, exporter, lambda log: get(f"http://127.0.0.1:{port}/").status == 200),
    ):
        yield f"127.0.0.1:{port}"


# A stand-in for a notebook server, which the hub only needs to answer.
_NOTEBOOK = """
import http.server, os, threading, time, urllib.parse
port = urllib.parse.urlsplit(os.environ["JUPYTERHUB_SERVICE_URL"]).port
server = http.server.HTTPServer(("127.0.0.1", port), http.server.SimpleHTTPRequestHandler)
threading.Thread(target=server.serve_forever, daemon=True).start()
hub = os.getppid()
while os.getppid() == hub:
    time.sleep(0.2)
"""


@contextmanager
def jupyterhub(folder):
    """A hub with the simple spawner. Yields its host and port."""
    pytest.importorskip("jupyterhub")
    hub, public, proxy = (free_port() for _ in range(3))
    settings = {
        "JupyterHub.hub_bind_url": f"http://127.0.0.1:{hub}",
        "JupyterHub.bind_url": f"http://127.0.0.1:{public}",
        "JupyterHub.authenticator_class": "dummy",
        "JupyterHub.spawner_class": "simple",
        "JupyterHub.active_server_limit": 2,
        "JupyterHub.services": [{"name": "test", "api_token": HUB_TOKEN}],
        "JupyterHub.load_roles": [
            {
                "name": "test",
                "services": ["test"],
                "scopes": ["read:metrics", "admin:users", "admin:servers"],
            }
        ],
        "ConfigurableHTTPProxy.should_start": False,
        "ConfigurableHTTPProxy.api_url": f"http://127.0.0.1:{proxy}",
        "SimpleLocalProcessSpawner.home_dir_template": f"{folder}/{{username}}",
        "Spawner.ip": "127.0.0.1",
        "Spawner.cmd": [sys.executable, "-c", _NOTEBOOK],
    }
    lines = [f"c.{key} = {value!r}\n" for key, value in settings.items()]
    (folder / "jupyterhub_config.py").write_text("".join(lines))
    routing = [tool("configurable-http-proxy"), "--ip", "127.0.0.1", "--port", public]
    routing += ["--api-ip", "127.0.0.1", "--api-port", proxy]
    with ExitStack() as programs:
        for command, url in (
            (routing, f"http://127.0.0.1:{proxy}/api/routes"),
            ([sys.executable, "-m", "jupyterhub"], f"http://127.0.0.1:{hub}/hub/health"),
        ):
            answers = lambda log, url=url: get(url).status  # noqa: E731
            programs.enter_context(
                running(folder, command, answers, CONFIGPROXY_AUTH_TOKEN="token")
            )
        yield f"127.0.0.1:{hub}"
