"""One farm's loop: each tick reads the source and the pools, decides if due, writes and saves.

Any dependency may fail at any tick. The failure is noted in the state and the tick goes on without
it, so that whatever is still safe gets done. The safety rules themselves are in `control`.

Every replica reads, so that a standby's counters are current. Only the leader decides, writes and
saves. A new leader first resumes from the saved state, and then backfills the time that it missed.
"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import structlog

from poolwright.control.decider import Decider, Tick
from poolwright.control.early import PROVISIONAL_ARRIVALS, PROVISIONAL_POLLS
from poolwright.control.engine import Engine
from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.control.record import DecisionRecord
from poolwright.daemon.clock import TickTimer
from poolwright.daemon.farm.backfill import Backfill, LearntHistory
from poolwright.daemon.farm.failures import FailureLog
from poolwright.daemon.farm.notices import notices
from poolwright.daemon.farm.observer import Observer
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.farm.reconcile import Reconciler
from poolwright.daemon.farm.resume import resume
from poolwright.daemon.farm.state import FarmState, reported_sizes
from poolwright.daemon.storage.format import FORMAT, SavedEpoch, SavedState
from poolwright.daemon.storage.keeper import StateKeeper
from poolwright.durations import format_duration
from poolwright.errors import DependencyError
from poolwright.model.prices import Prices
from poolwright.model.types import PoolSizes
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
        self.abandoned = False  # once any thread sets this, the farm writes and saves nothing
        self._decider = Decider(settings, parts.clock.now(), self._read_prices, log.warning)
        self._epochs = self._decider.epochs
        self.poll_seconds = self._epochs.poll
        self._timer = TickTimer(settings, parts.clock, self.poll_seconds)
        self._reconciler = Reconciler(settings, parts.actuator, self._may_write)
        self._keeper = parts.store and StateKeeper(parts.store, parts.mode, self._may_write)
        self._failures, self._observer = FailureLog(), Observer(settings, parts)
        self._prices: Prices | None = None
        self._backfill: Backfill | None = Backfill(settings, parts)  # None once it has ended
        self._history: LearntHistory | None = None  # its result, until that has been decided on
        self._has_restored = False  # until then, the saved state must not be overwritten
        self._has_logged_wait = False
        self._saved_at = 0.0
        self._state = FarmState(
            settings=settings,
            dry_run=parts.mode != "control",
            speed=parts.speed,
            started_at=time.time(),
            leader=not parts.leadership,
            standby_reason="starting",
            failures=self._failures.failures,
        )

    @property
    def state(self) -> FarmState:
        # A backfill makes progress between ticks, in its own thread.
        state, backfill = self._state, self._backfill
        return replace(state, backfill=backfill.progress) if backfill and state.leader else state

    def tick(self) -> None:
        before = self._state
        clock_step, was_held_up = self._timer.begin_tick()
        self._epochs.shift(clock_step)
        try:
            self._follow_leadership()
            self._read_source(is_continuous=not (clock_step or was_held_up))
            self._read_pools()
            now, in_force = self._timer.now, self._reconciler.in_force
            self._state = self._observer.after_poll(self._state, now, in_force)
            if self._state.leader and self._may_write():
                self._control()
            self._update(warnings=self._observer.warnings(self._state, now, self._prices))
            if self._state.leader and self._may_write():  # the lead may have been lost meanwhile
                for notice in notices(before, self._state):
                    self.parts.actuator.announce(notice)
        finally:
            self._timer.end_tick()

    def save(self) -> None:
        if not (self._keeper and self._has_restored and self._state.leader):
            return
        self._saved_at = self._timer.now
        saved = SavedState(
            format=FORMAT,
            mode=self.parts.mode,
            pools=self._settings.pool_names,
            good_at=self._epochs.good_at,
            epoch_seconds=self._epochs.length,
            window=SavedEpoch.of(self._epochs.start, self._epochs.counts),
            lacks_history=bool(self._backfill and self._backfill.from_scratch),
            sizes=self._reconciler.in_force,
            record=self._state.record,
            decided_at=self._state.decided_at,
            controller=self._decider.engine.snapshot(),
        )
        try:
            if self._keeper.save(saved):
                self._note("state")
        except DependencyError as error:
            self._note("state", error)

    def _may_write(self) -> bool:
        leadership = self.parts.leadership
        return not self.abandoned and (leadership is None or leadership.leading())

    def _update(self, **changes: Any) -> None:
        self._state = replace(self._state, **changes)

    def _note(self, dependency: str, *errors: DependencyError) -> None:
        """Record one attempt to use a dependency. With no errors, it worked."""
        if self._failures.note(dependency, errors):
            self._update(failures=self._failures.failures)

    def _follow_leadership(self) -> None:
        leading = self._may_write()
        if leading != self._state.leader:
            log.info("now the leader" if leading else "no longer the leader; standing by")
            # Another replica has been writing, or will be, so we forget our decision and sizes.
            self._update(leader=leading, record=None)
            self._reconciler = Reconciler(self._settings, self.parts.actuator, self._may_write)
            self._has_restored = False
            if not self._backfill:
                self._backfill = Backfill(self._settings, self.parts, self._decider.engine)
            self._epochs.begin(self._timer.now)
        if leadership := self.parts.leadership:
            self._update(standby_reason="" if leading else leadership.standby_reason())
            self._note("lease", *filter(None, [leadership.problem()]))
        if leading and self._keeper and not self._has_restored:
            self._restore(self._keeper)

    def _restore(self, keeper: StateKeeper) -> None:
        """Load the saved state. If the store fails, the farm goes on and the next tick retries."""
        # Decisions made during such retries are newer than the saved ones. The snapshot then goes
        # into a spare Engine, from which only the forecast is taken.
        has_decided, now = self._state.record is not None, self._timer.now
        engine = Engine(self._settings) if has_decided else self._decider.engine
        try:
            saved, forecast_fits = keeper.restore(engine, now)
        except DependencyError as error:
            self._note("state", error)
            if error.reason != "damaged":  # reading a damaged state again would not help
                return
            saved, forecast_fits = None, False
        if saved and saved.pools == self._settings.pool_names:
            if not has_decided:
                self._reconciler.assume(saved.sizes)
                self._update(decided_at=saved.decided_at)
            if forecast_fits and saved.epoch_seconds == self._epochs.length:
                self._decider.engine.take_forecast_of(engine)
                record, self._backfill = resume(
                    self._settings, self.parts, self._decider, saved, now, has_decided
                )
                if record:
                    self._update(record=record)
                    self._reconciler.want(record, self._state.pools)
        self._has_restored = True
        self.save()

    def _read_source(self, is_continuous: bool) -> None:
        """A poll across a step of the clock or a freeze is dropped, as its rates are wrong."""
        poll = None
        try:
            measured = self.parts.source.read(self._timer.now)
            self._note("source", *measured.problems)
            poll = measured if is_continuous and not self._timer.tick_is_old() else None
        except DependencyError as error:
            self._note("source", error)
        self._update(poll=poll)
        if poll and poll.covered_seconds:
            self._epochs.count(poll, self._timer.now)
            self._update(good_data_at=time.time())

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
        self._reconciler.assume(reported_sizes(self._settings, state.poll))
        self._update(pools=pools, drifts=state.drifts + drifted)
        if not state.leader:  # a leader notes these after its write, which may fail too
            self._note("actuator", *pools.problems)

    def _read_prices(self) -> Prices | None:
        """If the prices cannot be read now, the last good ones are returned."""
        try:
            self._prices = self.parts.prices() if self.parts.prices else None
            self._note("price")
        except DependencyError as error:
            self._note("price", error)
        return self._prices

    def _fresh_poll(self) -> Measurement | None:
        """The latest poll, unless the process has been frozen since this tick began."""
        return None if self._timer.tick_is_old() else self._state.poll

    def _control(self) -> None:
        tick = self._tick_for(self._fresh_poll())
        record = self._decide_on_history(tick) or self._decider.decide(tick)
        if record:
            self._adopt(record)
        elif tick.poll and not self._state.record:
            self._log_wait_for_first_decision()
        self._write(self._fresh_poll())
        if self._save_is_due(decided=bool(record)):
            self.save()
        if record:
            self._report(record)

    def _tick_for(self, poll: Measurement | None) -> Tick:
        state, reconciler, pools = self._state, self._reconciler, self._state.pools
        is_mock = bool(pools and not pools.real)
        controls_real_pools = pools and not (is_mock or state.dry_run)
        observed = state.actual_sizes or reported_sizes(self._settings, poll)
        status = PoolStatus(
            reconciler.in_force,
            actual=reconciler.in_force if controls_real_pools else observed,
            ready=state.ready_sizes,
            most=pools.most if pools else None,
            pretended=state.dry_run,
        )
        return Tick(self._timer.now, poll, status, reconciler.asked_for, state.record, is_mock)

    def _decide_on_history(self, tick: Tick) -> DecisionRecord | None:
        """When a backfill ends, decide on its last epoch, and do not wait for a live one.

        A first poll covers no time, so it allows only growth. In that case the history is kept for
        a second decision, at the next poll that covers some time. A failed poll discards it.
        """
        if not tick.poll:
            self._history = None
            return None
        has_just_ended = self._follow_backfill(tick.now)
        history, covers_time = self._history, bool(tick.poll.covered_seconds)
        if not (history and history.last_epoch and (has_just_ended or covers_time)):
            return None
        if covers_time:
            self._history = None
        is_outdated = self._epochs.last_boundary(tick.now) - history.end > self._epochs.length
        return None if is_outdated else self._decider.decide_on_history(tick, history.last_epoch)

    def _follow_backfill(self, now: float) -> bool:
        """If the backfill has just ended, take over its forecast and return True."""
        try:
            history = self._backfill and self._backfill.attempt(self._epochs.last_boundary(now))
        except DependencyError as error:
            self._note("source", error)
            return False
        if history:
            self._backfill, self._history = None, history
            self._update(history=self._state.history.with_past(history.for_page))
            if history.engine:
                self._decider.engine.take_forecast_of(history.engine)
        return bool(history)

    def _log_wait_for_first_decision(self) -> None:
        """On a real clock that wait can be long, and the daemon should not look stuck."""
        if self._state.speed == 1 and not self._has_logged_wait:
            self._has_logged_wait, epoch = True, format_duration(self._epochs.length)
            log.info(
                f"the source works; the first decision comes after {PROVISIONAL_POLLS} more polls "
                f"and {PROVISIONAL_ARRIVALS} arrivals, or within {epoch}"
            )

    def _adopt(self, record: DecisionRecord) -> None:
        state = self._state
        self._update(
            record=record,
            history=self._observer.history_after(state, record),
            decisions={**state.decisions, record.kind: state.decisions[record.kind] + 1},
            decided_at=state.decided_at if record.decision.held else time.time(),
        )
        # The Engine lets an interim decision go below the sizes in force only on good data.
        in_force = self._reconciler.in_force or ()
        shrinks_early = record.kind == "interim" and sum(record.sizes) < sum(in_force)
        may_shrink = record.kind == "epoch" or shrinks_early
        self._reconciler.want(record, state.pools, may_shrink=may_shrink)

    def _write(self, poll: Measurement | None) -> None:
        pools, before = self._state.pools, self._reconciler.in_force
        try:
            written = self._reconciler.apply(pools, poll)
        except DependencyError as error:
            self._note("actuator", error)
            return
        if pools and written and not self._state.dry_run:
            self._update(pools=replace(pools, sizes=written))
            if removed := _servers_removed(before, written, poll):
                self.parts.source.note_shrink(removed, self._timer.now)
        if pools:
            self._note("actuator", *pools.problems)

    def _save_is_due(self, *, decided: bool) -> bool:
        pools, since = self._state.pools, abs(self._timer.now - self._saved_at)
        # The sizes of pools that cannot be read survive a restart only if each change is saved.
        if pools and pools.sizes and since < self.parts.shortest_save_seconds:
            return False
        interval = max(self._epochs.length / _SAVES_AN_EPOCH, _SHORTEST_SAVE_SECONDS)
        return decided or since >= interval


def _servers_removed(before: PoolSizes | None, after: PoolSizes, poll: Measurement | None) -> int:
    if before:
        return sum(max(old - new, 0) for old, new in zip(before, after, strict=True))
    # A webhook's pools cannot be read, but each of their pods has a series in the busy gauge.
    return max(len(poll.busy_pods or ()) - sum(after), 0) if poll else 0
