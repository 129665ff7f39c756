"""What sizes the simulated farm: the real Controller, or a rival."""

from datetime import UTC, datetime
from typing import NamedTuple, Protocol

from poolwright.control.controller import Controller
from poolwright.control.observation import Observation
from poolwright.control.planning import plan
from poolwright.model.types import Loads, Sizes
from poolwright.replay.simulator.farm import Interval
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings.load import changed


class Move(NamedTuple):
    sizes: Sizes
    reason: str = ""
    forecast: float | None = None  # arrivals a second, both classes, in the next period


class Scaler(Protocol):
    period: float  # seconds between decisions

    def first_sizes(self, loads: Loads) -> Sizes:
        """The sizes that it would have had in force, had it been running before the trace."""

    def decide(self, window: Interval, covered: float) -> Move:
        """`covered` is the part of the window, in seconds, that lies outside the trace's gaps."""


class ControllerScaler:
    def __init__(self, scenario: Scenario, policy: str) -> None:
        self._scenario = scenario
        # The live source's selectors say nothing about what the simulated one reports.
        self._settings = changed(scenario.settings, {"control.policy": policy, "source": {}})
        self._controller = Controller(self._settings)
        self.period = self._settings.control.epoch.total_seconds()

    def first_sizes(self, loads: Loads) -> Sizes:
        first = plan(self._settings, *loads)
        return Sizes(first.premium_servers, first.basic_servers)

    def decide(self, window: Interval, covered: float) -> Move:
        told = self._scenario.reports_busy
        decision = self._controller.step(
            Observation(
                start=datetime.fromtimestamp(window.start, UTC),
                end=datetime.fromtimestamp(window.end, UTC),
                premium_arrivals=window.arrivals[0],
                basic_arrivals=window.arrivals[1],
                covered_seconds=covered,
                premium_rejected=window.rejected[0] if told else None,
                basic_rejected=window.rejected[1] if told else None,
                premium_busy=window.busy[0] if told else None,
                basic_busy=window.busy[1] if told else None,
                premium_servers=window.sizes.premium,
                basic_servers=window.sizes.basic,
                prices=self._scenario.prices,
            )
        )
        sizes, expected = Sizes(decision.premium_servers, decision.basic_servers), decision.expected
        if expected is None:
            return Move(sizes, decision.reason)
        load = expected.premium_load + expected.basic_load
        return Move(sizes, decision.reason, load / (3600 * expected.mean_job_hours))
