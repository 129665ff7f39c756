"""The real loop and scrape source, with the shipped defaults, around a farm of any shape.

The jobs are a fluid, so nothing is random: they run in the servers that the loop has set, and
those that find no room wait or are refused. Servers boot at once.
"""

import math
import re
from dataclasses import dataclass, field

from poolwright.settings import Settings
from poolwright.settings.load import load_settings
from tests.support.rig import BUSY, REJECTED, Cluster, Rig, ScrapedPage

_ONE_POOL = {
    "farm.boot_time": "1m",
    "farm.server_cost_per_hour": 0.4,
    "source.arrivals": "jobs_arrived_total",
    "source.busy": "jobs_running",
}
_WAITS = _ONE_POOL | {"pool.when_full": "wait", "source.waiting": "jobs_waiting"}
_REFUSES = _ONE_POOL | {"pool.when_full": "refuse", "source.refused": "jobs_lost_total"}
# The one departure from the defaults: with a poll of 15 s, an epoch of 2 hours is slow to run.
_TWO_POOLS = BUSY | REJECTED | {"source.poll": "2m"}
SHAPES = {
    "two pools": _TWO_POOLS,
    "two pools, lookahead": _TWO_POOLS | {"control.policy": "lookahead"},
    "queue": _WAITS,
    "refusing": _REFUSES,
    "single use": _WAITS | {"pool.single_use": True},
}


def spoilt(metric, value):
    """An edit of the page that gives each series of the metric this value."""
    return lambda page: re.sub(rf"(?m)^({metric}\S*) \S+$", rf"\1 {value}", page)


@dataclass
class FluidJobs(ScrapedPage):
    """Two shards of a dispatcher behind one page. It stands in for the source's Endpoint."""

    settings: Settings
    cluster: Cluster
    load: float  # erlangs
    length: float  # seconds
    running: float
    waiting: float = 0
    lost: float = 0
    arrived: dict = field(default_factory=lambda: dict.fromkeys("ab", 1e4))  # by shard
    shown_running: float | None = None  # what the busy gauge says, if it is wrong
    last_shown: tuple = ()  # the busy gauges of the last page
    hidden: str | None = None  # lines with this text are left off the page
    edit: object = None  # a function from the page to a spoilt one
    fault: str | None = None  # a reason to fail with

    def run(self, seconds):
        settings, steps = self.settings, min(math.ceil(20 * seconds / self.length), 50)
        slots = sum(self.cluster.sizes) * settings.farm.slots_per_server
        for _ in range(steps):
            arrivals = self.load / self.length * seconds / steps
            self.arrived = {shard: count + arrivals / 2 for shard, count in self.arrived.items()}
            self.running *= 1 - min(seconds / steps / self.length, 1)
            room = (settings.farm.servers if settings.single_use else slots) - self.running
            started = min(self.waiting + arrivals, max(room, 0))
            self.running, self.waiting = self.running + started, self.waiting + arrivals - started
            if not settings.source.waiting:
                self.lost, self.waiting = self.lost + self.waiting, 0

    def restart(self, shards="ab"):
        self.arrived |= dict.fromkeys(shards, 0.0)

    @property
    def busy(self):
        """What the gauge of each pool shows. Half of the jobs are premium, and those may spill."""
        running = round(self.running if self.shown_running is None else self.shown_running)
        if self.settings.pool:
            return (running,)
        first, last = (size * self.settings.farm.slots_per_server for size in self.cluster.sizes)
        in_first = min(max(running - last, running // 2), first)
        return in_first, running - in_first

    def page(self):
        names, lines = self.settings.pool_names, [f"jobs_waiting {round(self.waiting)}"]
        self.last_shown = self.busy
        for name, busy in zip(names, self.last_shown, strict=True):
            for shard, count in self.arrived.items():
                labels = f'class="{name}",shard="{shard}"'
                lines.append(f"jobs_arrived_total{{{labels}}} {count / len(names)}")
            lines.append(f'jobs_lost_total{{class="{name}"}} {self.lost / len(names)}')
            lines.append(f'jobs_running{{pool="{name}"}} {busy}')
        page = "".join(f"{line}\n" for line in lines if not self.hidden or self.hidden not in line)
        return self.edit(page) if self.edit else page


class ClosedLoop(Rig):
    """It starts with `load` jobs running, and the last pool at `servers`.

    In `changes`, a key that begins with `last.` is one of that pool's section.
    """

    def __init__(self, shape, changes=None, *, servers=400, load=100, **parts):
        self._shape, self._load = SHAPES[shape], load
        sizes = (0, servers) if shape.startswith("two pools") else (servers,)
        super().__init__(changes, sizes=sizes, **parts)

    def make_settings(self, changes):
        last = "pool." if "pool.when_full" in self._shape else "basic."
        changes = {key.replace("last.", last): value for key, value in changes.items()}
        url = {"source.url": "http://127.0.0.1:1/never-called"}
        settings = load_settings(defaults=url | self._shape | changes)
        length = 600 if settings.pool else settings.farm.mean_job_length.total_seconds()
        self.application = FluidJobs(settings, self.cluster, self._load, length, self._load)
        return settings

    def resize(self, servers):
        """As someone else would."""
        self.cluster.sizes = (*self.cluster.sizes[:-1], servers)

    def polls_to_the_end_of_the_epoch(self):
        return next(n for n in range(1, 1000) if any(each.kind == "epoch" for each in self.poll()))

    def settle(self):
        """Run until the size fits the load, and stop at the end of an epoch."""
        self.epochs(20 if self.settings.pool else 2)
        self.polls_to_the_end_of_the_epoch()
        return self.servers
