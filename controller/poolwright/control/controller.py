"""The public Controller, which adapts the public observations to the internal Engine."""

from dataclasses import replace
from typing import Any, overload

from poolwright.control.decision import AnyDecision, Decision, PoolDecision
from poolwright.control.engine import Engine
from poolwright.control.measurement import Measurement, PoolStatus, valid_count
from poolwright.control.observation import Observation, PoolObservation, measurement_of
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


class Controller:
    """Decides the pool sizes, one epoch at a time. It does no I/O and reads no clock.

    With a `pool` section in the settings it takes a PoolObservation and gives a PoolDecision.
    Otherwise it takes an Observation and gives a Decision.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings, self._engine = settings, Engine(settings)

    @overload
    def step(self, observation: Observation) -> Decision: ...
    @overload
    def step(self, observation: PoolObservation) -> PoolDecision: ...
    def step(self, observation: Observation | PoolObservation) -> AnyDecision:
        """Learn from a finished epoch, and size the pools for the next."""
        return self._decide(observation, finished=True)

    @overload
    def interim(self, observation: Observation) -> Decision: ...
    @overload
    def interim(self, observation: PoolObservation) -> PoolDecision: ...
    def interim(self, observation: Observation | PoolObservation) -> AnyDecision:
        """Decide on part of an epoch. It learns nothing, and only grows."""
        return self._decide(observation, finished=False)

    def learn(self, observation: Observation | PoolObservation) -> None:
        """Learn from history without deciding. Bad data, and time already learnt, are skipped."""
        measured = measurement_of(observation, self._settings)
        start, end = observation.start.timestamp(), observation.end.timestamp()
        self._engine.learn(start, end, measured, self._pools(measured, None))

    def snapshot(self) -> dict[str, Any]:
        """Return all that has been learnt, as plain data of a bounded size."""
        return self._engine.snapshot()

    def restore(self, saved: object) -> str | None:
        """Resume from a snapshot of any release. If the forecast has to be relearnt, say why."""
        return self._engine.restore(saved)

    def _decide(self, observation: Observation | PoolObservation, finished: bool) -> AnyDecision:
        measured = measurement_of(observation, self._settings)
        start, end = observation.start.timestamp(), observation.end.timestamp()
        pools = self._pools(measured, self._engine.last_sizes)
        decision = self._engine.decide(start, end, measured, pools, observation.prices, finished)
        return replace(decision, time=observation.end)  # in the caller's own time zone

    def _pools(self, measured: Measurement, last_sizes: PoolSizes | None) -> PoolStatus:
        """The last decision stands in for a size that the observation lacks."""
        given = [valid_count(measured.servers.get(name)) for name in self._settings.pool_names]
        if all(size is None for size in given):
            return PoolStatus(last_sizes)
        pools = zip(given, last_sizes or [0] * len(given), strict=True)
        sizes = tuple(last if size is None else round(size) for size, last in pools)
        return PoolStatus(sizes, actual=sizes)
