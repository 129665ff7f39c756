"""The operator's endpoints: those of a daemon, for all its farms at once."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from http import HTTPStatus

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.lease import LeaseElection
from poolwright.daemon.telemetry.agones import answer_agones
from poolwright.daemon.telemetry.page import farm_page, index_page
from poolwright.daemon.telemetry.routes import process_routes
from poolwright.daemon.telemetry.server import HTML, Answer, Request, Routes, json_answer
from poolwright.daemon.telemetry.status import status
from poolwright.operator.status import readiness
from poolwright.operator.supervisor import Supervisor
from poolwright.operator.watch import PoolWatch

# The operator exports these as well as the metrics of each farm.
METRICS = {
    "scaled_pool_ready": "1 if the ScaledPool's Ready condition is true, and 0 if it is false.",
    "operator_leader": "1 if this replica of the operator holds the Lease.",
    "watch_errors_total": "Failures to list or watch the ScaledPools.",
}
_NO_SUCH_POOL = Answer(b"no such pool; give ?pool=NAMESPACE/NAME\n", status=HTTPStatus.NOT_FOUND)


@dataclass(eq=False)
class _OperatorCollector(Collector):
    supervisor: Supervisor
    lease: LeaseElection
    watches: Sequence[PoolWatch]

    def collect(self) -> Iterator[Metric]:
        ready = GaugeMetricFamily(*_described("scaled_pool_ready"))
        for view in self.supervisor.views:
            if (found := readiness(view).status) != "Unknown":
                ready.add_sample(ready.name, view.pool.labels, found == "True")
        yield ready
        yield GaugeMetricFamily(*_described("operator_leader"), value=self.lease.leading())
        errors = sum(watch.errors for watch in self.watches)
        yield CounterMetricFamily(*_described("watch_errors_total"), value=errors)


def operator_routes(
    supervisor: Supervisor, lease: LeaseElection, watches: list[PoolWatch]
) -> Routes:
    def states() -> list[tuple[dict[str, str], FarmState]]:
        views = supervisor.views
        return [(view.pool.labels, view.runner.farm.state) for view in views if view.runner]

    def farms() -> dict[str, FarmState | str]:
        """Map each ScaledPool's name to the state of its farm, or to why it has none."""
        return {
            str(view.pool): view.runner.farm.state if view.runner else readiness(view).message
            for view in sorted(supervisor.views, key=lambda view: str(view.pool))
        }

    def page(request: Request) -> Answer:
        found, name = farms(), request.query.get("pool")
        if name is None:
            return Answer(index_page(found.items()).encode(), HTML)
        if name not in found:
            return _NO_SUCH_POOL
        farm = found[name]
        text = index_page([(name, farm)]) if isinstance(farm, str) else farm_page(farm, name)
        return Answer(text.encode(), HTML)

    def document(request: Request) -> Answer:
        found, name = farms(), request.query.get("pool")
        if name is None:
            return json_answer({"pools": {key: _status(farm) for key, farm in found.items()}})
        return json_answer(_status(found[name])) if name in found else _NO_SUCH_POOL

    def agones(request: Request) -> Answer:
        return answer_agones(request.body, [state for _, state in states()])

    collector = _OperatorCollector(supervisor, lease, watches)
    own: Routes = {("GET", "/"): page, ("GET", "/status"): document, ("POST", "/agones"): agones}
    return process_routes(states, supervisor.healthy, collector) | own


def _status(farm: FarmState | str) -> dict[str, object]:
    return {"reason": farm} if isinstance(farm, str) else status(farm)


def _described(name: str) -> tuple[str, str]:
    return f"poolwright_{name}", METRICS[name]
