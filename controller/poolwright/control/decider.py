"""When to ask the Engine for a decision. The daemon, the demo and replay all run this code.

Polls come far more often than decisions. The caller adds each poll to `epochs` and then calls
`decide`. That makes a decision when the epoch ends, when the pools are far from the right size, or
when a limit comes into force. It does no I/O and reads no clock.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from poolwright.control import floors
from poolwright.control.early import EarlyDecisions, Trigger
from poolwright.control.engine import Engine
from poolwright.control.epochs import Epochs, polls_per_epoch
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.control.record import DecisionKind, DecisionRecord, inputs_of
from poolwright.model.prices import Prices
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings

_SHORTEST_WINDOW = 0.001  # seconds


class Tick(NamedTuple):
    """All that is known at one poll."""

    now: float  # Unix seconds
    poll: Measurement | None  # None if it failed, or is too old to act on
    pools: PoolStatus
    asked_for: PoolSizes | None  # the sizes in force, with any growth that is not written yet
    last: DecisionRecord | None
    is_mock: bool = False  # no real servers have these sizes, so a guess at them harms nothing


class Decider:
    def __init__(
        self,
        settings: Settings,
        now: float,
        prices: Callable[[], Prices | None],
        warn: Callable[..., object] = lambda *_, **__: None,
        polls: int | None = None,
    ) -> None:
        """`polls` overrides the number of polls in an epoch, which the settings give otherwise."""
        self._settings, self._prices, self._warn = settings, prices, warn
        self.engine, self._early = Engine(settings), EarlyDecisions(settings)
        self.epochs = Epochs(settings, now, polls or polls_per_epoch(settings))
        self._has_floors = floors.has_floors(settings)

    def decide(self, tick: Tick) -> DecisionRecord | None:
        if self.epochs.is_over(tick.now, has_poll=bool(tick.poll)):
            record = self._end_epoch(tick)
            if missed := self.epochs.begin_next(tick.now):
                self._warn("epochs were missed, and are not made up", count=missed)
        else:
            record = self._decide_early(tick) or self._meet_limits(tick)
        if tick.poll:
            self._early.polled(tick.poll)
        if record:
            self._early.decided(epoch_ended=record.kind == "epoch")
        return record

    def decide_on_history(self, tick: Tick, last_epoch: Measurement) -> DecisionRecord:
        """Decide at once on the last epoch of a backfill, and start a new epoch.

        A first poll covers no time, and may show a farm as it was before an outage of the source.
        So on such a poll the pools only grow.
        """
        self.epochs.begin(tick.now)
        kind: DecisionKind = "epoch" if tick.poll and tick.poll.covered_seconds else "interim"
        return self._ask(tick, kind, tick.now - self.epochs.length, last_epoch, tick.pools.sizes)

    def learn_unfinished(self, start: float, end: float, counts: Measurement) -> None:
        """Learn from an epoch that was cut short, if good polls covered at least half of it."""
        if counts.covered_seconds >= self.epochs.length / 2 and end > start:
            self.engine.learn(start, end, counts.within(end - start, None), PoolStatus())

    def _end_epoch(self, tick: Tick) -> DecisionRecord | None:
        epochs = self.epochs
        if tick.poll and epochs.counts.covered_seconds:
            return self._ask(tick, "epoch", epochs.start, epochs.counts, tick.pools.sizes)
        self.learn_unfinished(epochs.start, epochs.good_at, epochs.counts)
        if sizes := tick.asked_for or self._assumed_sizes(tick):
            return self._hold(tick, sizes)
        self._warn("no decision: there is no good data, and no sizes are known to hold")
        return None

    def _decide_early(self, tick: Tick) -> DecisionRecord | None:
        if not (tick.poll and tick.poll.covered_seconds):
            return None
        last, sizes = tick.last.decision if tick.last else None, tick.asked_for
        trigger = self._early.due(tick.poll, self.epochs, tick.now, last, sizes, tick.pools.ready)
        if not trigger:
            return None
        record = self._ask(tick, "interim", trigger.start, trigger.counts, sizes, trigger)
        return record if trigger.provisional or record.sizes != sizes else None

    def _meet_limits(self, tick: Tick) -> DecisionRecord | None:
        """Floors, and a limit of the platform's, do not wait for the end of the epoch."""
        sizes = tick.asked_for
        if sizes is None:
            assumed = self._assumed_sizes(tick) if "fallback" in self._floors(tick) else None
            return self._hold(tick, assumed) if assumed else None
        in_force, most = tick.pools.sizes, tick.pools.most
        if in_force and most and any(size > top for size, top in zip(in_force, most, strict=True)):
            shrink_is_decided = tick.last and tick.last.sizes == sizes
            return None if shrink_is_decided else self._hold(tick, in_force)
        if all(sizes) and not self._has_floors:  # no floor can be due, which saves replay time
            return None
        limits = configured_limits(self._settings, tick.poll, sizes, most)
        if limits.with_floors(self._floors(tick)).allowed.low == sizes:
            return None
        record = self._hold(tick, sizes)
        return record if record.sizes != sizes else None

    def _floors(self, tick: Tick) -> floors.Floors:
        measured, blind_for = tick.poll or Measurement(), tick.now - self.epochs.good_at
        return floors.floors(self._settings, measured, tick.now, self.epochs.poll, blind_for)

    def _assumed_sizes(self, tick: Tick) -> PoolSizes | None:
        """Real pools of unknown size are left alone, since a floor may be below what runs."""
        return floors.assumed_sizes(self._settings, self._floors(tick)) if tick.is_mock else None

    def _hold(self, tick: Tick, sizes: PoolSizes) -> DecisionRecord:
        start, now = min(self.epochs.good_at, tick.now - _SHORTEST_WINDOW), tick.now
        measured, pools = Measurement().within(0, tick.poll), tick.pools._replace(sizes=sizes)
        problem = "no data on demand" if self._settings.pool else "no data on arrivals"
        if tick.poll and not self.epochs.is_over(now, has_poll=True):
            problem = ""  # the data is good, and only a limit calls for this decision
        decision = self.engine.hold(start, now, measured, pools, problem, finished=False)
        inputs = inputs_of(self._settings, start, now, measured, sizes)
        return DecisionRecord("held", decision, inputs)

    def _ask(
        self,
        tick: Tick,
        kind: DecisionKind,
        start: float,
        counts: Measurement,
        sizes: PoolSizes | None,
        trigger: Trigger | None = None,
    ) -> DecisionRecord:
        start, prices = min(start, tick.now - _SHORTEST_WINDOW), self._prices()
        measured = counts.within(tick.now - start, tick.poll)
        pools = tick.pools._replace(sizes=sizes)
        finished, shrinks_early = kind == "epoch", bool(trigger and trigger.may_shrink)
        decision = self.engine.decide(
            start, tick.now, measured, pools, prices, finished, shrinks_early
        )
        if trigger:
            decision = replace(decision, reason=f"{trigger.why}: {decision.reason}")
        inputs = inputs_of(self._settings, start, tick.now, measured, sizes)
        return DecisionRecord("held" if decision.held else kind, decision, inputs)
