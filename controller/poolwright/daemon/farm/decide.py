"""When to ask the Controller, and about which window."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import structlog

from poolwright.control import floors
from poolwright.control.controller import Controller
from poolwright.control.early import PROVISIONAL_ARRIVALS, PROVISIONAL_POLLS, EarlyDecisions
from poolwright.control.measurement import Measurement
from poolwright.control.observation import as_fields
from poolwright.control.window import Window
from poolwright.daemon.farm.epochs import Epochs
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.record import DecisionKind, DecisionRecord
from poolwright.durations import format_duration
from poolwright.model.prices import Prices
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings

log = structlog.get_logger()


class Tick(NamedTuple):
    """What one poll has to decide from."""

    state: FarmState
    poll: Measurement | None  # None if it failed, or is too old to act on
    in_force: PoolSizes | None
    asked_for: PoolSizes | None  # the same, with any growth that is not written yet


class Decider:
    def __init__(
        self,
        settings: Settings,
        controller: Controller,
        epochs: Epochs,
        prices: Callable[[], Prices | None],
    ) -> None:
        self._settings, self._controller, self._epochs = settings, controller, epochs
        self._prices, self._early = prices, EarlyDecisions(settings)
        self._said_when = False

    def decide(self, tick: Tick, backfilled: Window | None = None) -> DecisionRecord | None:
        """At most one decision a poll. `backfilled` is the last epoch of history, to decide on."""
        epochs, fresh = self._epochs, bool(tick.poll)
        record: DecisionRecord | None
        if backfilled:
            epochs.begin(Window(epochs.now))
            record = self._ask(tick, "epoch", backfilled, tick.in_force)
        elif epochs.is_over(fresh=fresh):
            record = self._end_epoch(tick)
            epochs.begin_next()
        else:
            record = self._decide_early(tick) or self._raise_to_floors(tick)
        if record:
            self._early.decided(epoch_ended=record.kind == "epoch")
        elif fresh and not tick.state.record and tick.state.speed == 1:
            self._say_when()
        return record

    def _say_when(self) -> None:
        """On a real clock, the wait for a first decision can be long."""
        if not self._said_when:
            self._said_when, epoch = True, format_duration(self._epochs.length)
            log.info(
                f"the source works; the first decision comes after {PROVISIONAL_POLLS} more polls "
                f"and {PROVISIONAL_ARRIVALS} arrivals, or within {epoch}"
            )

    def _end_epoch(self, tick: Tick) -> DecisionRecord | None:
        window = self._epochs.window
        if tick.poll and window.covered_seconds:
            return self._ask(tick, "epoch", window, tick.in_force)
        learn_unfinished(self._controller, window, self._epochs.good_at, self._epochs.length)
        if sizes := tick.asked_for or self._assumed_sizes(tick):
            return self._hold(tick, sizes)
        log.warning("no decision: there is no good data, and no sizes are known to hold")
        return None

    def _decide_early(self, tick: Tick) -> DecisionRecord | None:
        state, epochs, sizes = tick.state, self._epochs, tick.asked_for
        if not tick.poll:
            return None
        last, ready = state.decision, state.ready_sizes
        trigger = self._early.due(tick.poll, epochs.window, epochs.now, last, sizes, ready)
        if not trigger:
            return None
        record = self._ask(tick, "interim", trigger.window, sizes, trigger.why)
        return record if trigger.provisional or record.sizes != sizes else None

    def _raise_to_floors(self, tick: Tick) -> DecisionRecord | None:
        """Floors do not wait for the end of the epoch."""
        sizes = tick.asked_for
        if sizes is None:
            blind = floors.fallback_is_due(self._settings, self._epochs.blind_for)
            assumed = self._assumed_sizes(tick) if blind else None
            return self._hold(tick, assumed) if assumed else None
        least = floors.least_sizes(self._settings, self._floors(tick))
        if all(map(int.__ge__, sizes, least)):
            return None
        record = self._hold(tick, sizes)
        return record if record.sizes != sizes else None

    def _floors(self, tick: Tick) -> floors.Floors:
        epochs, found = self._epochs, tick.poll or Measurement()
        return floors.floors_without_data(
            self._settings, found, epochs.now, epochs.poll, epochs.blind_for
        )

    def _assumed_sizes(self, tick: Tick) -> PoolSizes | None:
        """Real pools of unknown size are left alone, since a floor may be below what runs."""
        pools = tick.state.pools
        imaginary = pools and not pools.real
        return floors.assumed_sizes(self._settings, self._floors(tick)) if imaginary else None

    def _hold(self, tick: Tick, sizes: PoolSizes) -> DecisionRecord:
        return self._ask(tick, "held", Window(self._epochs.good_at), sizes)

    def _ask(
        self, tick: Tick, kind: DecisionKind, window: Window, sizes: PoolSizes | None, why: str = ""
    ) -> DecisionRecord:
        prices = None if kind == "held" else self._prices()
        observation = window.observation(self._epochs.now, tick.state.poll, sizes, prices)
        if kind == "epoch":
            decision = self._controller.step(observation)
        else:
            decision = self._controller.interim(observation)
        if why:
            decision = replace(decision, reason=f"{why}: {decision.reason}")
        inputs = as_fields(observation, self._settings)
        return DecisionRecord("held" if decision.held else kind, decision, {**inputs})


def learn_unfinished(controller: Controller, window: Window, end: float, epoch: float) -> None:
    """Keep what an epoch saw before it was cut short, if that is most of it."""
    if window.covered_seconds >= epoch / 2:
        controller.learn(window.observation(end))
