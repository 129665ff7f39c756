"""One farm's loop. Each tick reads the source and the pools, decides if due, writes and saves."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import structlog

from poolwright.control.controller import Controller
from poolwright.control.floors import standing_floors
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.control.window import Window
from poolwright.daemon.farm.backfill import Backfill
from poolwright.daemon.farm.decide import Decider, Tick, learn_unfinished
from poolwright.daemon.farm.epochs import Epochs
from poolwright.daemon.farm.failures import FailureLog
from poolwright.daemon.farm.notices import notices
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.farm.reconcile import Reconciler
from poolwright.daemon.farm.state import FarmState, reported_sizes
from poolwright.daemon.record import DecisionRecord
from poolwright.daemon.storage.format import SavedState
from poolwright.daemon.storage.keeper import DamagedStateError, StateKeeper
from poolwright.errors import DependencyError
from poolwright.model.prices import Prices
from poolwright.settings import Settings

_SAVES_AN_EPOCH = 8  # so that a crash loses little of the epoch in progress
_SHORTEST_SAVE_SECONDS = 60

log = structlog.get_logger()


class Farm:
    """The only writer of its state. Call `tick` and `save` from one thread at a time."""

    def __init__(
        self, settings: Settings, parts: Parts, report: Callable[[DecisionRecord], None]
    ) -> None:
        self.parts, self._settings, self._report = parts, settings, report
        self._leading = parts.leadership.leading if parts.leadership else lambda: True
        self._controller, self._epochs = Controller(settings), Epochs(settings, parts.clock)
        self._decider = Decider(settings, self._controller, self._epochs, self._read_prices)
        self._reconciler = Reconciler(settings, parts.actuator, self._leading)
        self._keeper = parts.store and StateKeeper(parts.store, parts.mode, self._leading)
        self._failures = FailureLog()
        self._prices: Prices | None = None
        self._backfill = Backfill(settings, parts, self._controller)
        self._restored = False
        self._saved_at = 0.0
        self._state = FarmState(
            settings=settings,
            dry_run=parts.mode != "control",
            speed=parts.speed,
            started_at=time.time(),
            leader=not parts.leadership,
            standing="starting",
            failures=self._failures.failures,
        )

    @property
    def state(self) -> FarmState:
        return self._state

    @property
    def poll_seconds(self) -> float:
        return self._epochs.poll

    def tick(self) -> None:
        before, unbroken = self._state, self._epochs.begin_tick()
        try:
            self._follow_leadership()
            self._read_source(unbroken)
            self._read_pools()
            if self._state.leader and self._leading():
                self._control(None if self._epochs.tick_is_old() else self._state.poll)
            if self._state.leader and self._leading():  # the lead may have been lost meanwhile
                for notice in notices(before, self._state):
                    self.parts.actuator.announce(notice)
        finally:
            self._epochs.end_tick()

    def save(self) -> None:
        # A state saved before its backfill would make the next start skip that history.
        if not (self._keeper and self._restored and self._state.leader) or self._backfill.waiting:
            return
        self._saved_at = self._epochs.now
        saved = SavedState(
            format=2,
            mode=self.parts.mode,
            pools=self._settings.pool_names,
            good_at=self._epochs.good_at,
            epoch_seconds=self._epochs.length,
            window=self._epochs.window,
            sizes=self._reconciler.in_force,
            record=self._state.record,
            decided_at=self._state.decided_at,
            controller=self._controller.snapshot(),
        )
        try:
            if self._keeper.save(saved):
                self._note("state")
        except DependencyError as error:
            self._note("state", error)

    def _update(self, **changes: Any) -> None:
        self._state = replace(self._state, **changes)

    def _note(self, dependency: str, *errors: DependencyError) -> None:
        self._failures.note(dependency, *errors)
        if self._failures.failures is not self._state.failures:
            self._update(failures=self._failures.failures)

    def _read_source(self, unbroken: bool) -> None:
        state, poll = self._state, None
        try:
            measured = self.parts.source.read(self._epochs.now)
            self._note("source", *measured.problems)
            poll = measured if unbroken and not self._epochs.tick_is_old() else None
        except DependencyError as error:
            self._note("source", error)
        if not (poll and poll.covered_seconds):
            self._update(poll=poll)
            return
        self._epochs.count(poll)
        sizes = state.actual_sizes or (None if state.dry_run else self._reconciler.in_force)
        plan = state.decision and state.decision.expected
        price = plan.price_per_kwh if plan else self._settings.energy.price_per_kwh
        totals = state.totals.after(poll, self._settings, sizes, price)
        self._update(poll=poll, good_data_at=time.time(), totals=totals)

    def _read_pools(self) -> None:
        state = self._state
        try:
            pools = self.parts.actuator.read()
        except DependencyError as error:
            self._update(pools=None)
            self._note("actuator", error)
            return
        if pools.paused != state.paused:
            log.info("paused: observing, and writing nothing" if pools.paused else "pause lifted")
        if drifted := self._reconciler.observe(pools):
            sizes = zip(self._settings.pool_names, self._reconciler.in_force or (), strict=True)
            log.warning("drift: someone else changed the sizes", **dict(sizes))
        if state.poll:
            self._reconciler.assume(reported_sizes(self._settings, state.poll))
        self._update(pools=pools, drifts=state.drifts + drifted)
        if not state.leader:  # a leader judges the actuator after its write
            self._note("actuator", *pools.problems)

    def _read_prices(self) -> Prices | None:
        """The last good ones, if they cannot be read now."""
        try:
            self._prices = self.parts.prices() if self.parts.prices else None
            self._note("price")
        except DependencyError as error:
            self._note("price", error)
        return self._prices

    def _control(self, poll: Measurement | None) -> None:
        reconciler = self._reconciler
        # A backfill can take a while, so jobs that wait at an empty pool get a server first.
        empty = reconciler.asked_for == (0,) and not self._settings.single_use
        urgent = poll and empty and any(poll.waiting.values()) and not self._state.record
        backfilled = self._read_history() if poll and not (urgent or self._backfill.done) else None
        tick = Tick(self._state, poll, reconciler.in_force, reconciler.asked_for)
        if record := self._decider.decide(tick, backfilled):
            self._adopt(record)
        self._write(None if self._epochs.tick_is_old() else poll)
        if self._save_is_due(decided=bool(record)):
            self.save()
        if record:
            self._report(record)

    def _save_is_due(self, *, decided: bool) -> bool:
        pools, since = self._state.pools, abs(self._epochs.now - self._saved_at)
        # The sizes of pools that cannot be read are known from the saved state alone.
        if pools and pools.sizes and since < self.parts.shortest_save_seconds:
            return False
        return decided or since >= max(
            self._epochs.length / _SAVES_AN_EPOCH, _SHORTEST_SAVE_SECONDS
        )

    def _read_history(self) -> Window | None:
        try:
            return self._backfill.attempt(self._epochs.now, self._epochs.length)
        except DependencyError as error:
            self._note("source", error)
            return None

    def _adopt(self, record: DecisionRecord) -> None:
        state, fresh = self._state, record.kind == "epoch"
        poll = state.poll or Measurement()
        self._update(
            record=record,
            history=state.history.after(record, self._settings, poll, state.actual_sizes),
            decisions={**state.decisions, record.kind: state.decisions.get(record.kind, 0) + 1},
            decided_at=state.decided_at if record.decision.held else time.time(),
        )
        self._reconciler.want(record, state.pools, fresh=fresh)
        # A saved state that could not be read is now older than what has been learnt.
        self._restored |= fresh

    def _write(self, poll: Measurement | None) -> None:
        pools, before = self._state.pools, self._reconciler.in_force
        try:
            written = self._reconciler.apply(pools, poll)
        except DependencyError as error:
            self._note("actuator", error)
            return
        if pools and written and not self._state.dry_run:
            self._update(pools=replace(pools, sizes=written))
            sizes = zip(before or written, written, strict=True)
            if removed := sum(max(old - new, 0) for old, new in sizes):
                self.parts.source.note_shrink(removed, self._epochs.now)
        if pools:
            self._note("actuator", *pools.problems)

    def _follow_leadership(self) -> None:
        leading = self._leading()
        if leading != self._state.leader:
            log.info("now the leader" if leading else "no longer the leader; standing by")
            # Another leader may write from now on, or has until now.
            self._update(leader=leading, record=None)
            self._reconciler = Reconciler(self._settings, self.parts.actuator, self._leading)
            self._restored = False
            self._backfill = Backfill(self._settings, self.parts, self._controller)
            self._epochs.begin(Window(self._epochs.now))
        if leadership := self.parts.leadership:
            self._update(standing="" if leading else leadership.standing())
            self._note("lease", *filter(None, [leadership.problem()]))
        if leading and self._keeper and not self._restored:
            try:
                if restored := self._keeper.restore(self._controller, self._epochs.now):
                    self._resume(*restored)
            except DependencyError as error:
                self._note("state", error)
                if not isinstance(error, DamagedStateError):
                    return
            self._restored = True
            self.save()

    def _resume(self, saved: SavedState, forecast_fits: bool) -> None:
        """Go on with the saved epoch if it is still running. An older one is only history."""
        epochs, record = self._epochs, saved.record
        if saved.pools != self._settings.pool_names:
            return
        self._reconciler.assume(saved.sizes)
        self._update(decided_at=saved.decided_at)
        if not forecast_fits or saved.epoch_seconds != epochs.length:
            return
        self._backfill = Backfill(self._settings, self.parts, self._controller, saved.window.start)
        if not 0 <= epochs.now - saved.window.start < epochs.length:
            learn_unfinished(self._controller, saved.window, saved.good_at, epochs.length)
            return
        epochs.begin(saved.window)
        floors = standing_floors(self._settings, Measurement(), epochs.now, epochs.poll)
        allowed = configured_limits(self._settings).with_floors(floors).allowed
        if record and allowed.nearest(record.sizes) == record.sizes:
            self._update(record=record)
            self._reconciler.want(record, self._state.pools)
            self._backfill.done = not record.decision.held
