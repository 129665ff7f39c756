"""The real loop and the real scrape source, in a made-up world with a fake clock."""

from dataclasses import dataclass, field
from types import SimpleNamespace

from prometheus_client import CollectorRegistry

from poolwright.actuators.base import Actuator, Pools, require_lead
from poolwright.daemon.clock import SimulatedClock
from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.telemetry.metrics import FarmCollector
from poolwright.errors import DependencyError
from poolwright.model.types import Sizes
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.sources.scrape import ScrapeSource

START = 1_750_000_000.0
CLASSES = Sizes._fields
# With jobs of 10 minutes, the default rates offer 60 + 40 erlangs.
BASE = {
    "farm.servers": 400,
    "farm.mean_job_length": "10m",
    "control.epoch": "10m",
    "source.poll": "1m",
    "source.url": "http://127.0.0.1:1/never-called",
}
BUSY = {f"source.{name}_busy": f'jobs_running{{pool="{name}"}}' for name in CLASSES}
REJECTED = {f"source.{name}_rejected": f'jobs_lost_total{{class="{name}"}}' for name in CLASSES}


class ScrapedPage:
    """Answers a scrape with its `page()`, or fails with its `fault`."""

    def get(self, read, **_):
        if self.fault:
            raise DependencyError(self.fault, "made to fail")
        body = [self.page().encode()]
        return read(SimpleNamespace(require_success=list, chunks=lambda _: body, media_type=""))


@dataclass
class Application(ScrapedPage):
    """Two shards of a dispatcher behind one page. It stands in for the source's Endpoint."""

    rates: tuple = (0.1, 1 / 15)
    rejected_share: float = 0
    busy: tuple | None = (0, 0)
    fault: str | None = None  # a reason to fail with
    edit: object = None  # a function from the page to a spoilt one
    arrived: dict = field(default_factory=lambda: {(c, s): 1e4 for c in CLASSES for s in "ab"})
    lost: dict = field(default_factory=lambda: dict.fromkeys(CLASSES, 0.0))

    def run(self, seconds):
        for name, rate in zip(CLASSES, self.rates, strict=True):
            self.lost[name] += rate * seconds * self.rejected_share
            for shard in "ab":
                self.arrived[name, shard] += rate * seconds / 2

    def restart(self, shards="ab"):
        self.arrived.update({key: 0.0 for key in self.arrived if key[1] in shards})

    def page(self):
        lines = [
            f'jobs_arrived_total{{class="{name}",shard="{shard}"}} {count}'
            for (name, shard), count in self.arrived.items()
        ]
        lines += [f'jobs_lost_total{{class="{name}"}} {n}' for name, n in self.lost.items()]
        running = zip(CLASSES, self.busy or (), strict=False)
        lines += [f'jobs_running{{pool="{name}"}} {n}' for name, n in running]
        page = "\n".join(lines) + "\n"
        return self.edit(page) if self.edit else page


@dataclass
class Cluster(Actuator):
    sizes: Sizes | None = None
    ready: Sizes | None = None
    most: tuple | None = None
    paused: bool = False
    readable: bool = True  # False is like the webhook
    fault: str | None = None  # read, write, or shrink: growth lands and then the write fails
    real: bool = True
    problems: tuple = ()
    least: tuple = ()  # a shrink stops short of these, as for a busy pod
    writes: list = field(default_factory=list)
    notices: list = field(default_factory=list)

    def read(self):
        if self.fault == "read":
            raise DependencyError("unreachable", "made to fail")
        if not self.readable:
            return Pools(real=self.real)
        return Pools(self.sizes, self.ready, self.most, self.paused, problems=self.problems)

    def write(self, resize, may_write):
        sizes = tuple(map(max, resize.sizes, self.least)) if self.least else resize.sizes
        sizes = Sizes(*sizes) if len(sizes) == 2 else sizes
        require_lead(may_write)
        if self.fault == "shrink" and self.sizes:
            self.sizes = Sizes(*map(max, self.sizes, sizes))
        if self.fault:
            raise DependencyError("http_error", "made to fail")
        self.sizes = sizes
        self.writes.append(sizes)
        return sizes

    def announce(self, notice):
        self.notices.append(notice)


@dataclass
class MemoryStore:
    document: bytes | None = None
    fault: bool = False
    aside: bytes | None = None

    def load(self):
        if self.fault:
            raise DependencyError("disk", "made to fail")
        return self.document

    def save(self, document):
        self.load()
        self.document = document

    def set_aside(self):
        self.aside, self.document = self.document, None
        return "aside"


class Rig:
    def __init__(self, changes=None, *, sizes=None, store=None, **parts):
        self.clock, self.application = SimulatedClock(START), Application()
        self.cluster = Cluster(Sizes(*sizes) if sizes and len(sizes) == 2 else sizes)
        self.leads, self.store, self.parts, self.outcomes = True, store, parts, []
        self.lease_error = None
        self.settings = self.make_settings(changes or {})
        self.start()

    def make_settings(self, changes):
        return changed(Settings(), BASE | changes)

    def start(self, changes=None):
        """Start a new daemon, as after kill -9 of the old one."""
        self.settings = changed(self.settings, changes) if changes else self.settings
        parts = {"actuator": self.cluster, "store": self.store, "backfill_wait_seconds": None}
        parts |= self.parts
        if "source" not in parts:
            parts["source"] = ScrapeSource(self.settings, self.clock.steady)
            parts["source"]._endpoint = self.application
        leadership = SimpleNamespace(
            leading=lambda: self.leads,
            standby_reason=lambda: "x leads",
            problem=lambda: self.lease_error,
        )
        parts = Parts(clock=self.clock, leadership=leadership, **parts)
        self.loop = Farm(self.settings, parts, self.outcomes.append)
        self.loop.tick()

    def wait(self, seconds):
        self.clock.advance(seconds)
        self.application.run(seconds)

    def poll(self, count=1):
        """Return the decisions that these polls made."""
        before = len(self.outcomes)
        for _ in range(count):
            self.wait(self.loop.poll_seconds)
            self.loop.tick()
        return self.outcomes[before:]

    def epochs(self, count=1):
        epoch = self.settings.control.epoch.total_seconds()
        return self.poll(round(count * epoch / self.loop.poll_seconds))

    def metric(self, name, **labels):
        registry = CollectorRegistry()
        registry.register(FarmCollector(lambda: [({}, self.loop.state)]))
        labels = {key.rstrip("_"): value for key, value in labels.items()}
        return registry.get_sample_value(f"poolwright_{name}", labels)

    @property
    def servers(self):
        return sum(self.cluster.sizes)


def load(outcome):
    """The erlangs that a decision planned for."""
    return outcome.decision.expected.premium_load + outcome.decision.expected.basic_load
