"""What a loop is built from, and the choice of each part by the settings."""

from collections.abc import Callable
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from poolwright.actuators.base import Actuator
from poolwright.actuators.dry_run import DryRunActuator
from poolwright.actuators.mock import MockActuator
from poolwright.daemon.clock import Clock, SimulatedClock, SystemClock
from poolwright.daemon.ports import Leadership, StateStore
from poolwright.daemon.state import Mode
from poolwright.daemon.state_file import FileStore
from poolwright.errors import InputError
from poolwright.model.prices import Prices
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.sources.base import BUSY, Source
from poolwright.sources.trace import TraceSource
from poolwright.traces.demand import Demand

# Named and not imported, so that the daemon holds in memory only what it uses.
SOURCES = {
    "scrape": "sources.scrape.ScrapeSource",
    "prometheus": "sources.prometheus.PrometheusSource",
}
ACTUATORS = {
    "kubernetes": "actuators.kubernetes.KubernetesActuator",
    "webhook": "actuators.webhook.WebhookActuator",
}


@dataclass(frozen=True)
class Parts:
    source: Source
    actuator: Actuator
    clock: Clock = field(default_factory=SystemClock)
    mode: Mode = "control"
    prices: Callable[[], Prices] | None = None  # may raise DependencyError
    store: StateStore | None = None
    leadership: Leadership | None = None


def live_parts(settings: Settings, *, dry_run: bool) -> Parts:
    if not settings.source.url:
        raise InputError(
            "source.url is not set; give the /metrics page of your dispatcher, such as "
            "--set source.url=http://localhost:8080/metrics, or try `poolwright demo`"
        )
    source, kind = _build(SOURCES[settings.source.kind], settings), settings.actuator.kind
    actuator = MockActuator() if kind == "mock" else _build(ACTUATORS[kind], settings)
    elected = settings.leader.lease and not dry_run
    return Parts(
        source,
        DryRunActuator(actuator) if dry_run else actuator,
        mode="dry-run" if dry_run else "control",
        prices=_prices(settings),
        store=_store(settings),
        leadership=_build("daemon.lease.LeaseElection", settings) if elected else None,
    )


def trace_parts(settings: Settings, demand: Demand) -> tuple[Settings, Parts]:
    """A trace needs no network, has no busy counts, and is read once an epoch."""
    changes = {f"source.{key}": None for key in BUSY} | {"source.poll": settings.control.epoch}
    settings = changed(settings, changes | {"energy.price_query": None, "state.config_map": None})
    parts = Parts(
        TraceSource(demand),
        MockActuator(),
        SimulatedClock(demand.start, demand.end),
        mode="trace",
        prices=_prices(settings),
        store=_store(settings),
    )
    return settings, parts


def _prices(settings: Settings) -> Callable[[], Prices] | None:
    energy = settings.energy
    if not (energy.price_file or energy.price_query):
        return None
    name = "traces.prices.price_file.PriceFile" if energy.price_file else "daemon.prices.PriceQuery"
    current: Callable[[], Prices] = _build(name, settings).current
    return current


def _store(settings: Settings) -> StateStore | None:
    state = settings.state
    if state.file and state.config_map:
        raise InputError("state.file and state.config_map are both set; keep one")
    if state.config_map:
        store: StateStore = _build("daemon.config_map.ConfigMapStore", settings)
        return store
    return FileStore(state.file) if state.file else None


def _build(name: str, settings: Settings) -> Any:
    module, _, attribute = f"poolwright.{name}".rpartition(".")
    return getattr(import_module(module), attribute)(settings)
