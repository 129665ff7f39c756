"""The operator as a process: one Lease, one server, and the threads that follow the objects."""

import ctypes
import sys
import threading
from collections.abc import Callable, Mapping
from typing import Any

import structlog

from poolwright.daemon.app import App
from poolwright.daemon.lease import LeaseElection
from poolwright.kubernetes.api import Api
from poolwright.operator.admission import Admission
from poolwright.operator.farms import FarmMaker
from poolwright.operator.reporter import Reporter
from poolwright.operator.routes import operator_routes
from poolwright.operator.supervisor import Supervisor
from poolwright.operator.watch import PoolWatch
from poolwright.settings.load import changed, from_tree

_DEFAULT_LEASE = "poolwright"
_SUPERVISOR_STOP_SECONDS = 5
# A thread that waits on the network needs the interpreter a hundred times in one poll, and each
# time waits this long behind a farm that is busy learning its history. The default is 5 ms.
_SWITCH_SECONDS = 0.001
_M_MMAP_THRESHOLD, _M_ARENA_MAX = -3, -8  # from glibc's malloc.h

log = structlog.get_logger()


def run_operator(given: Mapping[str, Any]) -> None:
    """Runs until a signal. `given` is the operator's settings as they were written."""
    _prepare_for_many_threads()
    release = from_tree(dict(given))
    release = changed(release, {"leader.lease": release.leader.lease or _DEFAULT_LEASE})
    rules, deadline = release.operator, release.actuator.timeout.total_seconds()
    api = Api(release.actuator.namespace, deadline)
    home = api.namespace
    namespaces = rules.namespaces or (home,)
    watches = [PoolWatch(namespace, rules.selector or "", deadline) for namespace in namespaces]
    lease = LeaseElection(release)

    with App() as app:
        supervisor = Supervisor(
            lambda: (pool for watch in watches for pool in watch.pools.values()),
            Admission(given, release, home),
            FarmMaker(lease, saves=not rules.dry_run),
            app.schedule,
            rules.max_pools,
        )
        url = app.serve(release.server.listen, operator_routes(supervisor, lease, watches))
        mode = "dry-run" if rules.dry_run else "control"
        log.info("started", mode=mode, namespaces=list(namespaces), metrics=f"{url}/metrics")
        lease.start()
        app.callback(lease.stop)
        for watch in watches:
            _start(app, watch.run)
        _start(app, supervisor.run, _SUPERVISOR_STOP_SECONDS)  # farms save before the Lease goes
        _start(app, Reporter(supervisor, lease, watches, api, f"{home}/{release.leader.lease}").run)
        app.wait()


def _start(app: App, task: Callable[[threading.Event], None], stop_seconds: float = 0) -> None:
    """Run a task in a thread until the app sets its event. If it fails, the process ends."""
    stopping = threading.Event()

    def run() -> None:
        try:
            task(stopping)
        except Exception as error:
            app.end(error)

    thread = threading.Thread(target=run, name=task.__qualname__, daemon=True)
    thread.start()
    app.callback(thread.join, stop_seconds)
    app.callback(stopping.set)


def _prepare_for_many_threads() -> None:
    """Fit the Python runtime to hundreds of threads, before any of them starts."""
    sys.setswitchinterval(_SWITCH_SECONDS)
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        # glibc would make up to eight heaps for each core of the node, each of which keeps the
        # memory of its busiest moment. Large buffers, such as replies, go straight back.
        mallopt(_M_ARENA_MAX, 1)
        mallopt(_M_MMAP_THRESHOLD, 128 * 1024)
