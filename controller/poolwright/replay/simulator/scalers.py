"""A scaler sets the sizes of a simulated farm. It is the daemon's own Decider, or a rival."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple, Protocol

from poolwright.control.decider import Decider, Tick
from poolwright.control.decision import AnyDecision
from poolwright.control.epochs import polls_per_epoch
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.control.planning import plan
from poolwright.control.record import DecisionRecord
from poolwright.model.types import PoolSizes
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings import Settings
from poolwright.settings.load import changed, offline

MOST_POLLS = 600_000  # about 100 days at the usual poll; a longer trace is polled less often
_FIRST_SERVERS = 10  # any size would do, since the warm-up is not scored


class Move(NamedTuple):
    """What a scaler decided."""

    sizes: PoolSizes
    reason: str = ""
    decision: AnyDecision | None = None  # None for a rival, and where Poolwright held the sizes


class Scaler(Protocol):
    period: float  # seconds between calls of `decide`

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        """Return the sizes that the farm starts with, given the first loads in erlangs."""

    def decide(self, interval: Interval, covered: float) -> Move | None:
        """`covered` is the part of the interval, in seconds, that lies outside the trace's gaps."""


def first_pool_size(settings: Settings) -> int:
    servers = 0 if settings.single_use else min(_FIRST_SERVERS, settings.farm.servers)
    return max(servers, settings.pools[0].min_servers)


def simulated_polls(scenario: Scenario) -> tuple[int, int]:
    """Return how many polls the daemon makes in an epoch, and how many replay can afford."""
    control = scenario.settings.control
    if not control.early_decisions:
        return 1, 1
    daemon = polls_per_epoch(scenario.settings)
    most = int(MOST_POLLS * control.epoch.total_seconds() / scenario.span)
    return daemon, max(min(daemon, most), 1)


class GivenSizes:
    """Sets one pool to the next of the given sizes in each period, whatever the demand."""

    def __init__(self, sizes: Iterable[int], period: float) -> None:
        self._sizes, self.period = iter(sizes), period

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        return (next(self._sizes),)

    def decide(self, interval: Interval, covered: float) -> Move:
        return Move((next(self._sizes),))


class ControllerScaler:
    """The daemon's own Decider, with the simulated farm for its source and its actuator."""

    def __init__(self, scenario: Scenario, policy: str) -> None:
        self._scenario = scenario
        settings = self._settings = changed(offline(scenario.settings), {"control.policy": policy})
        polls = 1 if policy == "always-on" else simulated_polls(scenario)[1]
        start = scenario.workload.demand.start
        self._decider = Decider(settings, start, lambda: scenario.prices, polls=polls)
        self.period = self._decider.epochs.poll
        self._last: DecisionRecord | None = None

    def first_sizes(self, loads: tuple[float, ...]) -> PoolSizes:
        if self._settings.pool:
            return (first_pool_size(self._settings),)
        first = plan(self._settings, loads[0], loads[1])
        return first.premium_servers, first.basic_servers

    def decide(self, interval: Interval, covered: float) -> Move | None:
        now, sizes = interval.end, interval.sizes
        poll = self._poll(interval, covered) if covered else None
        if poll:
            self._decider.epochs.count(poll, now)
        pools = PoolStatus(sizes, actual=sizes, ready=interval.ready or None)
        record = self._decider.decide(Tick(now, poll, pools, sizes, self._last))
        if record is None:
            return None
        self._last, decision = record, record.decision
        return Move(decision.sizes, decision.reason, None if decision.held else decision)

    def _poll(self, interval: Interval, covered: float) -> Measurement:
        scenario, poll = self._scenario, interval.measurement(self._settings.pool_names, covered)
        if not scenario.reports_busy:
            return replace(poll, rejected={}, busy={}, waiting={})
        return poll if scenario.reports_arrivals else replace(poll, arrivals={})
