"""The endpoints of a daemon."""

from collections.abc import Callable, Mapping
from http import HTTPStatus

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.registry import Collector

from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.agones import answer_agones
from poolwright.daemon.telemetry.metrics import FarmCollector, LabelledStates
from poolwright.daemon.telemetry.page import farm_page
from poolwright.daemon.telemetry.server import HTML, TEXT, Answer, Routes, json_answer
from poolwright.daemon.telemetry.status import status


def process_routes(states: LabelledStates, healthy: Callable[[], bool], *more: Collector) -> Routes:
    """The routes of the metrics and the probes, for any number of farms."""
    registry = CollectorRegistry()
    for collector in (FarmCollector(states), *more):
        registry.register(collector)
    ProcessCollector(registry=registry)
    stalled = Answer(b"the control loop has stalled\n", status=HTTPStatus.SERVICE_UNAVAILABLE)
    return {
        ("GET", "/metrics"): lambda _: Answer(generate_latest(registry), f"{TEXT}; version=0.0.4"),
        ("GET", "/healthz"): lambda _: Answer(b"ok\n") if healthy() else stalled,
        ("GET", "/readyz"): lambda _: Answer(b"ok\n"),
    }


def farm_routes(
    state: Callable[[], FarmState],
    healthy: Callable[[], bool],
    links: Mapping[str, str] | None = None,
) -> Routes:
    """Everything that a daemon of one farm serves. `links` go on its page."""
    routes = process_routes(lambda: [({}, state())], healthy) | {
        ("GET", "/"): lambda _: Answer(farm_page(state(), links=links).encode(), HTML),
        ("GET", "/status"): lambda _: json_answer(status(state())),
    }
    if state().settings.actuator.kind == "agones":
        routes["POST", "/agones"] = lambda request: answer_agones(request.body, [state()])
    return routes
