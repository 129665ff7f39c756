"""One poll: read the source and the pools, decide if it is time, write, save."""

import math
from collections.abc import Callable

import structlog

from poolwright.control.limits import configured_limits
from poolwright.daemon.decider import Decider
from poolwright.daemon.enforcer import Enforcer
from poolwright.daemon.monitor import Monitor, Outcome
from poolwright.daemon.parts import Parts
from poolwright.daemon.state import State, StateKeeper
from poolwright.daemon.timeline import Timeline
from poolwright.daemon.window import Window
from poolwright.errors import DependencyError
from poolwright.model.types import Sizes
from poolwright.settings import Settings
from poolwright.sources.base import Measurement

_SAVES_AN_EPOCH = 8  # so that a crash loses little of the epoch in progress
_SHORTEST_SAVE_SECONDS = 60

log = structlog.get_logger()


class Loop:
    def __init__(self, settings: Settings, parts: Parts, report: Callable[[Outcome], None]) -> None:
        self._parts, self._report = parts, report
        self._leading = parts.leadership.leading if parts.leadership else lambda: True
        self.monitor = monitor = Monitor(settings, dry_run=parts.mode != "control")
        monitor.leader = not parts.leadership
        self._time = Timeline(settings, parts.clock)
        self.poll_seconds = self._time.poll
        self._enforcer = Enforcer(parts.actuator, monitor, self._leading)
        self._decider = Decider(parts, monitor, self._time, self._enforcer)
        self._keeper = parts.store and StateKeeper(
            parts.store, parts.mode, monitor.state, self._leading
        )
        self._restored = False
        self._saved_at = 0.0

    def tick(self) -> None:
        unbroken = self._time.begin_tick()
        try:
            self._follow_leadership()
            poll = self._poll(unbroken)
            self._enforcer.look()
            if self.monitor.leader and self._leading():
                self._control(None if self._time.tick_is_old() else poll)
        finally:
            self._time.end_tick()

    def save(self) -> None:
        if not (self._keeper and self._restored and self.monitor.leader):
            return
        self._saved_at = self._time.now
        state = State(
            format=1,
            mode=self._parts.mode,
            good_at=self._time.good_at,
            epoch_seconds=self._time.epoch,
            window=self._time.window,
            sizes=self._enforcer.in_force,
            outcome=self.monitor.outcome,
            decided_at=self.monitor.decided_at,
            controller=self._decider.controller.snapshot(),
        )
        self._keeper.save(state)

    def _poll(self, unbroken: bool) -> Measurement | None:
        monitor, poll = self.monitor, None
        try:
            measured = self._parts.source.read(self._time.now)
            monitor.source.note(*measured.problems)
            poll = measured if unbroken and not self._time.tick_is_old() else None
        except DependencyError as error:
            monitor.source.note(error)
        if poll and poll.covered_seconds:
            self._time.window.add(poll)
            self._time.good_at = self._time.now
        real = monitor.pools and monitor.pools.sizes
        monitor.measured(poll, real or (None if monitor.dry_run else self._enforcer.in_force))
        return poll

    def _control(self, poll: Measurement | None) -> None:
        outcome = self._decider.decide(poll)
        if outcome:
            self.monitor.decided(outcome)
            self._enforcer.want(outcome, fresh=outcome.kind == "epoch")
            # A state that could not be read is now older than what has been learnt.
            self._restored |= outcome.kind == "epoch"
        self._enforcer.apply(poll)
        period = max(self._time.epoch / _SAVES_AN_EPOCH, _SHORTEST_SAVE_SECONDS)
        if outcome or abs(self._time.now - self._saved_at) >= period:
            self.save()
        if outcome:
            self._report(outcome)

    def _follow_leadership(self) -> None:
        monitor, leading = self.monitor, self._leading()
        if leading != monitor.leader:
            log.info("now the leader" if leading else "no longer the leader; standing by")
            monitor.leader, monitor.outcome, self._restored = leading, None, False
            self._enforcer.forget()
            self._decider.backfill_from = -math.inf
            self._time.start_epoch(Window(self._time.now))
        if leading and self._keeper and not self._restored:
            try:
                restored = self._keeper.restore(self._decider.controller, self._time.now)
            except DependencyError as error:
                monitor.state.note(error)
                return
            self._restored = True
            if restored:
                self._resume(*restored)
            self.save()

    def _resume(self, state: State, fits: bool) -> None:
        """Go on with the saved epoch if it is still running. An older one is only history."""
        monitor, time, outcome = self.monitor, self._time, state.outcome
        self._enforcer.in_force = self._enforcer.in_force or (state.sizes and Sizes(*state.sizes))
        monitor.decided_at = state.decided_at
        if not fits or state.epoch_seconds != time.epoch:
            return
        self._decider.backfill_from = state.window.start
        if not 0 <= time.now - state.window.start < time.epoch:
            self._decider.learn(state.window, state.good_at)
            return
        time.start_epoch(state.window)
        bounds = configured_limits(monitor.settings).bounds
        if outcome and bounds.nearest(*outcome.sizes) == outcome.sizes:
            monitor.outcome = outcome
            self._enforcer.want(outcome)
            if not outcome.decision.held:
                self._decider.backfill_from = None
