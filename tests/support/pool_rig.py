"""The real loop of a farm of one pool, with a scripted source and a fake clock."""

from dataclasses import dataclass

from poolwright.control.measurement import Measurement
from poolwright.errors import DependencyError
from poolwright.settings.load import load_settings
from poolwright.sources.base import Source
from tests.support.rig import Rig

BASE = {"farm.servers": 200, "farm.boot_time": "1m", "farm.server_cost_per_hour": 0.4}


@dataclass
class Queue(Source):
    rate: float = 0.05  # arrivals a second
    busy: float = 30
    waiting: float = 0
    servers: float | None = None
    partial: bool = False
    fault: str | None = None
    last: float | None = None

    def read(self, now):
        last, self.last = self.last, None
        if self.fault:
            raise DependencyError("timeout", self.fault)
        self.last, seconds = now, 0 if last is None else now - last
        return Measurement(
            covered_seconds=seconds,
            arrivals={"main": self.rate * seconds} if seconds else {},
            busy={"main": self.busy},
            waiting={"main": self.waiting},
            servers={} if self.servers is None else {"main": self.servers},
            partial=self.partial,
        )


class PoolRig(Rig):
    def __init__(self, changes=None, *, queue=None, **more):
        self.queue = queue or Queue()
        super().__init__(changes, source=self.queue, **more)

    def make_settings(self, changes):
        return load_settings(defaults={**BASE, "pool": {}} | changes)
