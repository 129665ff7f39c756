"""The daemon as a process: the loop on its schedule, the endpoints, and a clean stop."""

import queue
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

import structlog

from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.loop import Loop
from poolwright.daemon.monitor import Outcome
from poolwright.daemon.parts import Parts
from poolwright.daemon.schedule import Schedule
from poolwright.daemon.server import Server
from poolwright.errors import PoolwrightError
from poolwright.settings import Settings

_CALLS_A_TICK = 20  # to the source, and again to the actuator: a backfill, a write and a save
_STOP_SECONDS = 2.5
_SHORTEST_PERIOD = 0.001

log = structlog.get_logger()


class Service:
    """`speed` is how much faster than real time a SimulatedClock runs; None is flat out."""

    def __init__(
        self,
        settings: Settings,
        parts: Parts,
        report: Callable[[Outcome], None],
        speed: float | None = 1,
    ) -> None:
        self._parts, self._loop = parts, Loop(settings, parts, report)
        self._loop.monitor.speed = speed
        self._period = self._loop.poll_seconds / speed if speed else 0
        calls = (settings.source.timeout + settings.actuator.timeout) * _CALLS_A_TICK
        self._stall_seconds = 2 * self._period + calls.total_seconds()
        self._ticked_at = time.monotonic()
        self._ticking = threading.Lock()
        self._stopping = False
        # Not an Event: only a SimpleQueue may be touched from a signal handler.
        self._ends: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()

    def run(self) -> None:
        """Until SIGTERM, SIGINT or the end of a simulated clock. Call it in the main thread."""
        with ExitStack() as stack:
            for number in (signal.SIGTERM, signal.SIGINT):
                before = signal.signal(number, lambda *_: self._ends.put(None))
                stack.callback(signal.signal, number, before)
            self._serve(stack)
            if leadership := self._parts.leadership:
                leadership.start()
                stack.callback(leadership.stop)
            stack.callback(self._stop)
            schedule = None
            if self._period >= _SHORTEST_PERIOD:
                schedule = Schedule(self._tick, self._period)
                stack.callback(schedule.stop)
            else:
                threading.Thread(target=self._flat_out, name="tick", daemon=True).start()
            while True:
                with suppress(queue.Empty):
                    if error := self._ends.get(timeout=1):
                        raise error
                    return
                if schedule:
                    schedule.mend()

    def _serve(self, stack: ExitStack) -> None:
        monitor = self._loop.monitor
        try:
            server = Server(monitor, self._healthy)
        except PoolwrightError as error:
            if monitor.speed:
                raise
            log.warning("running without /metrics", error=str(error))
            return
        stack.callback(server.stop)
        policy = monitor.settings.control.policy
        log.info("started", mode=self._parts.mode, policy=policy, metrics=f"{server.url}/metrics")

    def _healthy(self) -> bool:
        return time.monotonic() - self._ticked_at < self._stall_seconds

    def _flat_out(self) -> None:
        while not self._stopping and self._ends.empty():
            self._tick()

    def _tick(self) -> None:
        with self._ticking:
            if self._stopping:
                return
            clock = self._parts.clock
            try:
                self._loop.tick()
                self._ticked_at = time.monotonic()
            except Exception as error:
                # A live daemon tries again; /healthz fails if no tick ever gets through.
                if isinstance(clock, SimulatedClock) or isinstance(error, BrokenPipeError):
                    self._end(error)
                else:
                    log.exception("a tick failed")
            if isinstance(clock, SimulatedClock):
                if clock.now() >= clock.end - self._loop.poll_seconds / 1000:
                    self._end(None)
                clock.advance(self._loop.poll_seconds)

    def _end(self, error: Exception | None) -> None:
        self._stopping = True
        self._ends.put(error)

    def _stop(self) -> None:
        """Save, unless a tick or the store hangs: each decision has been saved already."""
        self._stopping = True

        def save() -> None:
            with self._ticking:
                self._loop.save()

        saver = threading.Thread(target=save, name="save", daemon=True)
        saver.start()
        saver.join(_STOP_SECONDS)
        log.info("stopped; the sizes stay as they are")
