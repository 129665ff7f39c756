"""When to ask the Controller, and about which window."""

import math
from dataclasses import replace

import structlog

from poolwright.control.controller import Controller
from poolwright.control.limits import configured_limits
from poolwright.control.observation import Observation
from poolwright.daemon.enforcer import Enforcer
from poolwright.daemon.monitor import Kind, Monitor, Outcome
from poolwright.daemon.parts import Parts
from poolwright.daemon.surge import SurgeWatch
from poolwright.daemon.timeline import Timeline
from poolwright.daemon.window import Window
from poolwright.durations import format_duration
from poolwright.errors import DependencyError
from poolwright.model.prices import Prices
from poolwright.model.types import Sizes
from poolwright.sources.base import Measurement

PROVISIONAL_POLLS = 3
PROVISIONAL_ARRIVALS = 50  # their count is then within about 15% of its mean
_BACKFILL_SECONDS = 21 * 86400
_BACKFILL_EPOCHS = (20_160, 12)  # the most; and what to ask for if the server balks at that

log = structlog.get_logger()


class Decider:
    def __init__(self, parts: Parts, monitor: Monitor, time: Timeline, enforcer: Enforcer) -> None:
        self._parts, self._monitor, self._time, self._enforcer = parts, monitor, time, enforcer
        self._settings = monitor.settings
        self._surges = SurgeWatch()
        self._prices: Prices | None = None
        self._said_when = False
        self.controller = Controller(self._settings)
        self.backfill_from: float | None = -math.inf  # None once history is not needed

    def decide(self, poll: Measurement | None) -> Outcome | None:
        """At most one decision a poll."""
        outcome = self._backfill() if poll else None
        if not outcome and self._time.epoch_is_over(fresh=bool(poll)):
            outcome = self._end_epoch(fresh=bool(poll))
            self._time.next_epoch()
        elif not outcome:
            outcome = (self._grow(poll) if poll else None) or self._raise_to_floors()
        if outcome:
            self._surges.clear()
        elif poll and not self._monitor.outcome:
            self._say_when()
        return outcome

    def learn(self, window: Window, end: float) -> None:
        """Keep what an epoch saw before it was cut short, if that is most of it."""
        if window.covered_seconds >= self._time.epoch / 2:
            self.controller.learn(window.observation(end))

    def _say_when(self) -> None:
        """The wait for a first decision can be long, unless the clock is a fast one."""
        if self._monitor.speed == 1 and not self._said_when:
            self._said_when, epoch = True, format_duration(self._time.epoch)
            log.info(
                f"the source works; the first decision comes after {PROVISIONAL_POLLS} more polls "
                f"and {PROVISIONAL_ARRIVALS} arrivals, or within {epoch}"
            )

    def _backfill(self) -> Outcome | None:
        if self.backfill_from is None:
            return None
        now, epoch = self._time.now, self._time.epoch
        wanted = max(math.ceil(min(now - self.backfill_from, _BACKFILL_SECONDS) / epoch), 1)
        self.backfill_from = None
        for most in _BACKFILL_EPOCHS:
            try:
                history = self._parts.source.history(now, epoch, min(wanted, most))
                break
            except DependencyError as error:
                self._monitor.source.note(error)
        else:
            return None
        if known := sum(past.covered_seconds > 0 for past in history):
            log.info("backfilled", epochs=known)
        for ago, past in zip(range(len(history), 1, -1), history, strict=False):
            self.learn(Window.of(now - ago * epoch, past), now - (ago - 1) * epoch)
        if not history or not history[-1].covered_seconds:
            return None
        self._time.start_epoch(Window(now))
        return self._ask("epoch", Window.of(now - epoch, history[-1]), self._enforcer.in_force)

    def _end_epoch(self, *, fresh: bool) -> Outcome | None:
        time = self._time
        if fresh and time.window.covered_seconds:
            self.backfill_from = None
            return self._ask("epoch", time.window, self._enforcer.in_force)
        self.learn(time.window, time.good_at)
        if sizes := self._enforcer.kept() or self._assumed_sizes():
            return self._hold(sizes)
        log.warning("no decision: there is no good data, and no sizes are known to hold")
        return None

    def _grow(self, poll: Measurement) -> Outcome | None:
        """A provisional decision where none rests on good data, or an early one in a surge."""
        last, window, kept = self._monitor.outcome, self._time.window, self._enforcer.kept()
        if not last or not last.decision.expected:
            arrivals = window.premium_arrivals + window.basic_arrivals
            if window.polls >= PROVISIONAL_POLLS and arrivals >= PROVISIONAL_ARRIVALS:
                return self._ask("interim", window, kept, "provisional")
        elif self._settings.control.early_decisions and (
            surge := self._surges.note(poll, last.decision.expected, self._time.now)
        ):
            if self._servers_are_coming(last):
                return None
            outcome = self._ask("interim", surge, kept, "early, as rejections are far above plan")
            return outcome if outcome.sizes != kept else None
        return None

    def _servers_are_coming(self, last: Outcome) -> bool:
        """Whether rejections are to be expected, as what was asked for is not there yet."""
        pools = self._monitor.pools
        if pools and pools.ready and pools.sizes:
            return sum(pools.ready) < 0.9 * sum(map(max, pools.sizes, last.sizes))
        since = self._time.now - last.decision.time.timestamp()
        return 0 <= since < self._settings.farm.boot_time.total_seconds()

    def _raise_to_floors(self) -> Outcome | None:
        """Minimums and fallback sizes do not wait for the end of the epoch."""
        kept = self._enforcer.kept()
        sizes = kept or (self._assumed_sizes() if self._blind() else None)
        if not sizes or (kept and all(map(int.__ge__, kept, self._floors()))):
            return None
        outcome = self._hold(sizes)
        return outcome if outcome.sizes != kept else None

    def _blind(self) -> bool:
        blind_for = self._time.now - self._time.good_at
        return blind_for >= self._settings.control.fallback_after.total_seconds()

    def _floors(self) -> Sizes:
        pools, blind = (self._settings.premium, self._settings.basic), self._blind()
        return Sizes(*(max(p.min_servers, (p.fallback_servers or 0) * blind) for p in pools))

    def _assumed_sizes(self) -> Sizes | None:
        """Where floors must be applied to pools of unknown size, one without a floor is not cut."""
        floors, settings = self._floors(), self._settings
        if not any(floors):
            return None
        rest = max(settings.farm.servers - sum(floors), 0)
        most = configured_limits(settings).bounds.high
        return Sizes(
            settings.premium.min_servers if floors.premium else min(rest, most.premium),
            settings.basic.min_servers if floors.basic else min(rest, most.basic),
        )

    def _hold(self, sizes: Sizes) -> Outcome:
        return self._ask("held", Window(self._time.good_at), sizes)

    def _ask(self, kind: Kind, window: Window, sizes: Sizes | None, why: str = "") -> Outcome:
        poll = self._monitor.poll or Measurement()
        observation = replace(
            window.observation(self._time.now),
            premium_busy=poll.premium_busy,
            basic_busy=poll.basic_busy,
            premium_servers=sizes.premium if sizes else None,
            basic_servers=sizes.basic if sizes else None,
            prices=None if kind == "held" else self._current_prices(),
        )
        ask = self.controller.step if kind == "epoch" else self.controller.interim
        decision = ask(observation)
        if why:
            decision = replace(decision, reason=f"{why}: {decision.reason}")
        return Outcome("held" if decision.held else kind, decision, _inputs(observation))

    def _current_prices(self) -> Prices | None:
        try:
            self._prices = self._parts.prices() if self._parts.prices else None
            self._monitor.price.note()
        except DependencyError as error:
            self._monitor.price.note(error)
        return self._prices


def _inputs(observation: Observation) -> dict[str, float | str | None]:
    times = {"start": observation.start.isoformat(), "end": observation.end.isoformat()}
    return {name: value for name, value in vars(observation).items() if name != "prices"} | times
