"""The parts of a farm, as its settings choose them.

Heavy modules are imported inside the functions, so that the daemon loads only those that it uses.
"""

from collections.abc import Callable
from dataclasses import replace

import structlog

from poolwright.actuators.base import Actuator
from poolwright.actuators.dry_run import DryRunActuator
from poolwright.actuators.mock import MockActuator
from poolwright.actuators.table import ACTUATORS
from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.file import FileStore
from poolwright.daemon.storage.format import Mode
from poolwright.errors import InputError
from poolwright.model.prices import Prices
from poolwright.settings import Settings
from poolwright.settings.load import changed, offline
from poolwright.sources.table import SOURCES
from poolwright.sources.trace import TraceSource
from poolwright.traces.demand import Demand


def live_parts(settings: Settings, *, dry_run: bool) -> Parts:
    if not settings.source.url:
        raise InputError(
            "source.url is not set; give the /metrics page of your dispatcher, such as "
            "--set source.url=http://localhost:8080/metrics, or try `poolwright demo`"
        )
    source = SOURCES[settings.source.kind](settings)
    make_actuator = _dry_run_actuator if dry_run else ACTUATORS[settings.actuator.kind]
    actuator = make_actuator(settings)
    mode: Mode = "dry-run" if dry_run else "control"
    parts = Parts(source, actuator, mode=mode, prices=make_prices(settings), store=_store(settings))
    if dry_run or not settings.leader.lease:
        return parts
    from poolwright.daemon.lease import LeaseElection

    return replace(parts, leadership=LeaseElection(settings))


def trace_parts(settings: Settings, demand: Demand, speed: float | None) -> tuple[Settings, Parts]:
    """A trace needs no network, has no busy counts, and is read once an epoch."""
    changes = {"source.poll": settings.control.epoch, "state.config_map": None}
    settings = changed(offline(settings), changes)
    parts = Parts(
        TraceSource(demand),
        MockActuator(),
        SimulatedClock(demand.start, demand.end),
        mode="trace",
        prices=make_prices(settings),
        store=_store(settings),
        speed=speed,
    )
    return settings, parts


def make_prices(settings: Settings) -> Callable[[], Prices] | None:
    if settings.energy.price_file:
        from poolwright.traces.prices.price_file import PriceFile

        return PriceFile(settings).current
    if settings.energy.price_query:
        from poolwright.sources.price_query import PriceQuery

        return PriceQuery(settings).current
    return None


def why_the_pool_is_unread(settings: Settings) -> InputError | None:
    """A dry run with a preset may do without its actuator, as on a laptop with no cluster."""
    try:
        ACTUATORS[settings.actuator.kind](settings)
    except InputError as error:
        return error if settings.preset.name else None
    return None


def _dry_run_actuator(settings: Settings) -> Actuator:
    if error := why_the_pool_is_unread(settings):
        structlog.get_logger().warning("the dry run does not read the real pool", why=str(error))
        return DryRunActuator(MockActuator())
    return DryRunActuator(ACTUATORS[settings.actuator.kind](settings))


def _store(settings: Settings) -> StateStore | None:
    state = settings.state
    if state.file and state.config_map:
        raise InputError("state.file and state.config_map are both set; keep one")
    if state.config_map:
        from poolwright.daemon.storage.config_map import ConfigMapStore

        return ConfigMapStore(settings)
    return FileStore(state.file) if state.file else None
