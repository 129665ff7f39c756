"""What sizes the simulated farm: the real Controller, or a rival."""

import math
from dataclasses import replace
from typing import NamedTuple, Protocol

from poolwright.control.controller import Controller
from poolwright.control.decision import AnyDecision
from poolwright.control.early import EarlyDecisions
from poolwright.control.measurement import Measurement
from poolwright.control.planning import plan
from poolwright.control.window import Window
from poolwright.model.types import PoolSizes
from poolwright.policies.base import planned_loads
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings import Settings
from poolwright.settings.load import changed, offline

MOST_POLLS = 600_000  # about 100 days at the usual poll; a longer trace is polled less often
_FIRST_SERVERS = 10  # the warm-up leaves no trace of it


class Move(NamedTuple):
    sizes: PoolSizes
    reason: str = ""
    forecast: float | None = None  # arrivals a second, of all classes, in the next period


class Scaler(Protocol):
    period: float  # seconds between its looks at the farm

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        """The sizes that it would have had in force, had it been running before the trace."""

    def decide(self, interval: Interval, covered: float) -> Move | None:
        """`covered` is the part of the interval, in seconds, that lies outside the trace's gaps."""


def first_pool_size(settings: Settings) -> int:
    servers = 0 if settings.single_use else min(_FIRST_SERVERS, settings.farm.servers)
    return max(servers, settings.pools[0].min_servers)


def polls_an_epoch(scenario: Scenario) -> tuple[int, int]:
    """How many the daemon makes, and how many replay does."""
    control = scenario.settings.control
    if not control.early_decisions:
        return 1, 1
    daemon = math.ceil(control.epoch / scenario.settings.source.poll - 1e-9)
    affordable = int(MOST_POLLS * control.epoch.total_seconds() / scenario.span)
    return daemon, max(min(daemon, affordable), 1)


class ControllerScaler:
    """The real Controller, polled as the daemon polls it."""

    def __init__(self, scenario: Scenario, policy: str) -> None:
        self._scenario = scenario
        settings = self._settings = changed(offline(scenario.settings), {"control.policy": policy})
        self._controller, self._early = Controller(settings), EarlyDecisions(settings)
        self._polls_an_epoch = 1 if policy == "always-on" else polls_an_epoch(scenario)[1]
        self.period = settings.control.epoch.total_seconds() / self._polls_an_epoch
        self._polls = 0
        self._epoch = Window(scenario.workload.demand.start)
        self._last: AnyDecision | None = None

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        if self._settings.pool:
            return (first_pool_size(self._settings),)
        first = plan(self._settings, loads[0], loads[1])
        return first.premium_servers, first.basic_servers

    def decide(self, interval: Interval, covered: float) -> Move | None:
        now, sizes, prices = interval.end, interval.sizes, self._scenario.prices
        poll = self._poll(interval, covered)
        self._epoch.add(poll)
        self._polls += 1
        if self._polls % self._polls_an_epoch == 0:
            epoch, self._epoch = self._epoch, Window(now)
            decision = self._controller.step(epoch.observation(now, poll, sizes, prices))
            return self._keep(decision, decision.reason, epoch_ended=True)
        trigger = self._early.due(poll, self._epoch, now, self._last, sizes, interval.ready)
        if trigger is None:
            return None
        decision = self._controller.interim(trigger.window.observation(now, poll, sizes, prices))
        if decision.sizes == sizes and not trigger.provisional:
            return None
        return self._keep(decision, f"{trigger.why}: {decision.reason}", epoch_ended=False)

    def _poll(self, interval: Interval, covered: float) -> Measurement:
        scenario, poll = self._scenario, interval.measurement(self._settings.pool_names, covered)
        if not scenario.reports_busy:
            return replace(poll, rejected={}, busy={}, waiting={})
        return poll if scenario.reports_arrivals else replace(poll, arrivals={})

    def _keep(self, decision: AnyDecision, reason: str, *, epoch_ended: bool) -> Move:
        self._last, expected = decision, decision.expected
        self._early.decided(epoch_ended=epoch_ended)
        if expected is None:
            return Move(decision.sizes, reason)
        load = sum(planned_loads(expected))
        return Move(decision.sizes, reason, load / (3600 * expected.mean_job_hours))
