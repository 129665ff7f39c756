"""The daemon as a process: signals, the scheduler, the endpoints and a clean stop."""

import queue
import signal
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, suppress

import structlog

from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.runner import FarmRunner
from poolwright.daemon.schedule import Schedule
from poolwright.daemon.telemetry.routes import farm_routes
from poolwright.daemon.telemetry.server import Routes, Server
from poolwright.errors import PoolwrightError

_STOP_SECONDS = 2.5

log = structlog.get_logger()


class App(ExitStack):
    """Enter it in the main thread. On the way out, what was started last stops first."""

    def __enter__(self) -> "App":
        # A signal handler may safely use a SimpleQueue, but not a threading.Event.
        self._ends: queue.SimpleQueue[Exception | None] = queue.SimpleQueue()
        for number in (signal.SIGTERM, signal.SIGINT):
            before = signal.signal(number, lambda *_: self.end())
            self.callback(signal.signal, number, before)
        self.schedule = Schedule()
        self.callback(self.schedule.stop)
        return self

    def serve(self, listen: str, routes: Routes) -> str:
        """Start the HTTP server, and return its URL."""
        server = Server(listen, routes)
        self.callback(server.stop)
        return server.url

    def end(self, error: Exception | None = None) -> None:
        self._ends.put(error)

    def wait(self) -> None:
        """Block until SIGTERM, SIGINT or a call of `end`, and raise the error given to that."""
        while True:
            with suppress(queue.Empty):
                if error := self._ends.get(timeout=1):
                    raise error
                return
            self.schedule.follow_clock()


def stop_farms(runners: Iterable[FarmRunner]) -> None:
    """The farms save at the same time, and share one deadline."""
    stopping, deadline = list(runners), time.monotonic() + _STOP_SECONDS
    for runner in stopping:
        runner.stop()
    for runner in stopping:
        runner.wait(max(deadline - time.monotonic(), 0))
    log.info("stopped; the sizes stay as they are")


def run_farm(
    farm: Farm, started: Callable[[str], None] | None = None, two_pools: Farm | None = None
) -> None:
    """Run one farm until a signal or the end of its clock. `started` gets the server's URL.

    The demo of one pool runs the paper's farm beside it, as `two_pools`.
    """
    settings, parts = farm.state.settings, farm.parts
    with App() as app:
        runners = [FarmRunner(one, app.end) for one in (farm, two_pools) if one]
        try:
            url = app.serve(settings.server.listen, _routes(*runners))
        except PoolwrightError as error:
            if parts.speed:  # a trace that is played flat out needs no server
                raise
            log.warning("running without /metrics", error=str(error))
        else:
            if started:
                started(url)
            else:
                policy = settings.control.policy
                log.info(
                    "started", mode=parts.mode, policy=policy, page=url, metrics=f"{url}/metrics"
                )
        if parts.leadership:
            parts.leadership.start()
            app.callback(parts.leadership.stop)
        for runner in runners:
            runner.start(app.schedule)
        app.callback(stop_farms, runners)
        app.wait()


def _routes(main: FarmRunner, two_pools: FarmRunner | None = None) -> Routes:
    if not two_pools:
        return farm_routes(lambda: main.farm.state, main.healthy)
    there, back = {"See the paper's two pools": "two-pools/"}, {"See one pool": "../"}
    second = farm_routes(lambda: two_pools.farm.state, two_pools.healthy, back)
    return farm_routes(lambda: main.farm.state, main.healthy, there) | {
        (method, f"/two-pools{path}"): route for (method, path), route in second.items()
    }
