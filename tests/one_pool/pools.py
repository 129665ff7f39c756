"""A rough pool that moves an epoch at a time, for tests of what the policy decides."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np

from poolwright import Controller, PoolObservation, Settings
from poolwright.settings.load import changed
from tests.support.replays import POOL_KINDS

MONDAY = datetime(2025, 1, 6, tzinfo=UTC)


class RoughPool:
    """Every job runs at once, for an exponential time. `hidden` counts are not reported."""

    def __init__(self, kind, changes=None, *, epoch=60, length=600, hidden=(), seed=1):
        farm = {"servers": 100_000, "boot_time": "3m", "server_cost_per_hour": 0.4}
        control = {"epoch": f"{epoch}s", "busy_floor": False, "allow_shedding": True}
        settings = Settings(farm=farm, pool=POOL_KINDS[kind], control=control)
        self.settings = changed(settings, changes or {})
        self.controller, self.random = Controller(self.settings), np.random.default_rng(seed)
        self.epoch, self.length, self.hidden = epoch, length, hidden
        self.now, self.busy, self.decision = MONDAY, 0, None

    def observe(self, arrivals, /, **wrong):
        """The next epoch, in which this many jobs come. `wrong` replaces what is reported."""
        stay = math.exp(-self.epoch / self.length)
        new = self.random.binomial(arrivals, (1 - stay) * self.length / self.epoch)
        self.busy = self.random.binomial(self.busy, stay) + new
        counts = {"arrivals": arrivals, "refused": 0, "busy": self.busy, "waiting": 0} | wrong
        start, self.now = self.now, self.now + timedelta(seconds=self.epoch)
        shown = {name: None if name in self.hidden else each for name, each in counts.items()}
        return PoolObservation(start=start, end=self.now, **shown)

    def step(self, arrivals, /, **wrong):
        self.decision = self.controller.step(self.observe(arrivals, **wrong))
        return self.decision.servers

    def run(self, load, hours):
        """The sizes under Poisson arrivals of this many erlangs."""
        mean, epochs = load * self.epoch / self.length, round(hours * 3600 / self.epoch)
        return np.array([self.step(self.random.poisson(mean)) for _ in range(epochs)])
