"""Keeping the pools at the sizes of the last decision: retry, drift and pause."""

import math
from collections.abc import Callable
from dataclasses import replace

import structlog

from poolwright.actuators.base import Actuator
from poolwright.control.limits import configured_limits
from poolwright.daemon.monitor import Monitor, Outcome
from poolwright.errors import DependencyError
from poolwright.model.types import Sizes
from poolwright.sources.base import BUSY, Measurement

log = structlog.get_logger()


class Enforcer:
    def __init__(self, actuator: Actuator, monitor: Monitor, may_write: Callable[[], bool]) -> None:
        self._actuator, self._monitor, self._may_write = actuator, monitor, may_write
        self._settings = monitor.settings
        self._most = configured_limits(self._settings).bounds.high
        self.in_force: Sizes | None = None  # as last read or written
        self._wanted: Outcome | None = None
        self._unwritten = False
        self._judged: Sizes | None = None  # the sizes that a fresh decision has leave to shrink

    def look(self) -> None:
        """Read the pools."""
        monitor = self._monitor
        was_paused = bool(monitor.pools and monitor.pools.paused)
        try:
            monitor.pools = pools = self._actuator.read()
        except DependencyError as error:
            monitor.pools = None
            monitor.actuator.note(error)
            return
        if pools.paused != was_paused:
            log.info("paused: observing, and writing nothing" if pools.paused else "pause lifted")
        found = pools.pretended or pools.sizes or self.in_force
        settled = None if self._unwritten or pools.paused else self._wanted
        if settled and found and found not in (self.in_force, settled.sizes):
            monitor.drifts += 1
            log.warning("drift: someone else changed the sizes", **found._asdict())
        self.in_force = found

    def want(self, outcome: Outcome, *, fresh: bool = False) -> None:
        """Only a `fresh` decision, one just made on good data, may shrink a pool."""
        self._wanted, self._judged = outcome, self.in_force if fresh else None
        # Repeating old sizes to pools that cannot be read might undo an operator's growth.
        readable = bool(self._monitor.pools and self._monitor.pools.sizes)
        self._unwritten = self._unwritten or fresh or readable

    def forget(self) -> None:
        """Another leader may write from now on, or has until now."""
        self.in_force, self._wanted, self._judged, self._unwritten = None, None, None, False

    def kept(self) -> Sizes | None:
        """The sizes in force, with any growth that is still owed."""
        return self._target(self.in_force)

    def apply(self, poll: Measurement | None) -> None:
        pools = self._monitor.pools
        floor = self._busy_floor(poll)
        if floor is None or (pools and pools.paused):
            self._judged = None
        if pools is None:
            return
        target = self._target(self._lowest(floor))
        if self._wanted and target and not pools.paused:
            try:
                if self._unwritten or target != self.in_force:
                    self._write(target, self._wanted.decision.reason)
            except DependencyError as error:
                self._monitor.actuator.note(error)
                return
        self._monitor.actuator.note()

    def _write(self, sizes: Sizes, reason: str) -> None:
        self._unwritten = True
        self._actuator.write(sizes, reason, self._may_write)
        self.in_force, self._unwritten, self._judged = sizes, False, None
        pools = self._monitor.pools
        if pools and not self._monitor.dry_run:
            self._monitor.pools = replace(pools, sizes=sizes)

    def _busy_floor(self, poll: Measurement | None) -> Sizes | None:
        """None where this poll gives no ground for a shrink."""
        if not poll:
            return None
        if not self._settings.control.busy_floor:
            return Sizes(0, 0)
        if any(getattr(poll, key) is None and getattr(self._settings.source, key) for key in BUSY):
            return None
        slots = self._settings.farm.slots_per_server
        return Sizes(*(math.ceil((getattr(poll, key) or 0) / slots) for key in BUSY))

    def _lowest(self, floor: Sizes | None) -> Sizes | None:
        if not (self.in_force and self._judged and floor):
            return self.in_force
        pools = zip(self.in_force, self._judged, floor, strict=True)
        return Sizes(*(now if now > judged else min(now, busy) for now, judged, busy in pools))

    def _target(self, lowest: Sizes | None) -> Sizes | None:
        if not (self._wanted and lowest):
            return self._wanted.sizes if self._wanted else lowest
        # Where one pool cannot shrink as planned, the other grows only into the room that is left.
        wanted = self._wanted.sizes
        held = Sizes(*map(min, map(max, wanted, lowest), self.in_force or lowest))
        room = max(self._settings.farm.servers - sum(held), 0)
        # A held decision may keep a size above the maximum, but nothing grows to one.
        owed = [
            min(size, most) - has for size, most, has in zip(wanted, self._most, held, strict=True)
        ]
        premium = min(max(owed[0], 0), room)
        basic = min(max(owed[1], 0), room - premium)
        return Sizes(held.premium + premium, held.basic + basic)
