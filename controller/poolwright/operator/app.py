"""The operator as a process: one Lease, one server, and the threads that follow the objects."""

import threading
from collections.abc import Mapping
from typing import Any, Protocol

import structlog

from poolwright.daemon.app import App
from poolwright.daemon.election.lease import LeaseElection
from poolwright.kubernetes.api import Api
from poolwright.operator.admission import Admission
from poolwright.operator.farms import FarmMaker
from poolwright.operator.reporter import Reporter
from poolwright.operator.routes import OperatorCollector, operator_routes
from poolwright.operator.runtime import prepare_for_many_threads
from poolwright.operator.supervisor import Supervisor
from poolwright.operator.watch import PoolWatch
from poolwright.settings.load import changed, from_tree

_DEFAULT_LEASE = "poolwright"
_SUPERVISOR_STOP_SECONDS = 5

log = structlog.get_logger()


class _Task(Protocol):
    def run(self) -> None: ...

    def stop(self) -> None: ...


def run_operator(given: Mapping[str, Any]) -> None:
    """Runs until a signal. `given` is the operator's settings as they were written."""
    prepare_for_many_threads()
    release = from_tree(dict(given))
    release = changed(release, {"leader.lease": release.leader.lease or _DEFAULT_LEASE})
    rules, deadline = release.operator, release.actuator.timeout.total_seconds()
    api = Api(release.actuator.namespace, deadline)
    home = api.namespace
    namespaces = rules.namespaces or (home,)
    watches = [PoolWatch(each, rules.selector or "", deadline) for each in namespaces]
    lease = LeaseElection(release)

    with App() as app:
        supervisor = Supervisor(
            lambda: (pool for watch in watches for pool in watch.pools.values()),
            Admission(given, release, home),
            FarmMaker(lease, saves=not rules.dry_run),
            app.schedule,
            rules.max_pools,
        )
        collector = OperatorCollector(
            lambda: supervisor.views, lease.leading, lambda: sum(each.errors for each in watches)
        )
        routes = operator_routes(lambda: supervisor.views, supervisor.healthy, collector)
        url = app.serve(release.server.listen, routes)
        mode = "dry-run" if rules.dry_run else "control"
        log.info("started", mode=mode, namespaces=list(namespaces), metrics=f"{url}/metrics")
        app.compete(lease)
        for watch in watches:
            _start(app, watch)
        # The farms save before the Lease is given up.
        _start(app, supervisor, _SUPERVISOR_STOP_SECONDS)
        name = f"{home}/{release.leader.lease}"
        _start(app, Reporter(lambda: supervisor.views, lease.leading, watches, api, name))
        app.wait()


def _start(app: App, task: _Task, stop_seconds: float = 0) -> None:
    """A task that fails ends the process, which is better than going on without it."""

    def run() -> None:
        try:
            task.run()
        except Exception as error:
            app.end(error)

    thread = threading.Thread(target=run, name=type(task).__name__, daemon=True)
    thread.start()
    app.callback(thread.join, stop_seconds)
    app.callback(task.stop)
