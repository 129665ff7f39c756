"""Random sequences of every fault, thrown at the loop on a fake clock.

SOAK_EPOCHS sets how many epochs run in all. Each episode has its own seed, which a failure names.
"""

import math
import os
import random
from collections import deque

import pytest
import structlog

from poolwright.model.prices import Prices
from poolwright.model.types import Sizes
from tests.support.rig import BUSY, REJECTED, MemoryStore, Rig

EPOCHS = int(os.environ.get("SOAK_EPOCHS", 1000))
STORMY_EPOCHS, CALM_EPOCHS, POLLS, SHARDS = 85, 15, 4, 2
POLICIES = ["optimal", "lookahead", "isolated", "single-pool", "penalty-capping"]
RATES, FARM = (0.1, 1 / 15), 400
SPOILT_PAGES = [
    lambda page: "",
    lambda page: page[: page.index('class="basic"')],
    lambda page: page.replace('class="premium"', 'class="gold"'),
    *(
        lambda page, value=value: page.replace('shard="b"} ', f'shard="b"}} {value} ')
        for value in ("NaN", "+Inf", "-1")
    ),
]


def drawn_settings(draw, policy):
    optional = {
        "premium.min_servers": 10,
        "basic.min_servers": 25,
        "premium.max_servers": 60,
        "basic.max_servers": 200,
        "premium.fallback_servers": 90,
        "basic.fallback_servers": 150,
        "farm.slots_per_server": 2,
        "control.max_step_up": 40,
        "control.max_step_down": 40,
        "control.scale_down_delay": "25m",
    }
    always = {
        "source.poll": f"{600 // POLLS}s",
        "control.policy": policy,
        # Constants that forget within the calm epochs.
        "control.level_smoothing": 0.7,
        "control.trend_smoothing": 0,
    }
    return always | BUSY | REJECTED | {k: v for k, v in optional.items() if draw.random() < 0.4}


class Episode:
    def __init__(self, seed):
        self.draw = random.Random(seed)
        self.changes, self.price = drawn_settings(self.draw, POLICIES[seed % len(POLICIES)]), 0.1
        self.rig = Rig(self.changes, sizes=(50, 50), store=MemoryStore(), prices=self.prices)
        self.looks_ahead = self.changes["control.policy"] == "lookahead"
        # Every policy learns the job length from the busy count, and remembers it for long. So
        # only every other episode has busy counts that swing, and need not end as if undisturbed.
        self.busy_swings = seed % 2 == 0
        # A count that stays at 0 teaches no length. Any other must fit the load.
        counted = self.looks_ahead or self.busy_swings
        self.rig.application.busy = self.busy = (0, 100) if counted else (0, 0)
        # `lookahead` also remembers real swings of demand for days.
        self.swings = self.busy_swings or not self.looks_ahead
        self.good_polls = deque([False] * (POLLS + 1), maxlen=POLLS + 1)
        self.may_shrink_until, self.shrinks = -1, 0

    def prices(self):
        return Prices([-1e12], [1e12], [self.price])

    def lasting_faults(self):
        """Each is what to set, the value when all is well, and values when it is not."""
        rig, draw = self.rig, self.draw
        busy = (draw.randrange(120), draw.randrange(200))
        swings = [
            (rig.application, "rates", RATES, [(0.05, 0.02), (0.3, 0.3)]),
            (rig.application, "rejected_share", 0, [0.6]),
        ]
        return [
            (rig.application, "fault", None, ["unreachable", "timeout", "http_error"]),
            (rig.application, "edit", None, SPOILT_PAGES),
            (rig.application, "busy", self.busy, [None, busy] if self.busy_swings else [None]),
            *(swings if self.swings else []),
            (rig.cluster, "fault", None, ["read", "write", "shrink"]),
            (rig.cluster, "paused", False, [True]),
            (rig.cluster, "ready", None, [Sizes(0, 1)]),
            (rig.store, "fault", False, [True]),
            (rig, "leads", True, [False]),
            (self, "price", 0.1, [-0.5, 900]),
        ]

    def disturb(self):
        rig, draw = self.rig, self.draw
        for owner, name, well, unwell in self.lasting_faults():
            if draw.random() < (0.02 if getattr(owner, name) == well else 0.15):
                setattr(owner, name, draw.choice(unwell) if getattr(owner, name) == well else well)
        event = draw.randrange(70)
        if event == 0:
            rig.application.restart(draw.choice(["a", "ab"]))
        elif event == 1:
            rig.clock.start += draw.choice([-1, 1]) * 10 ** draw.uniform(1, 6)
        elif event == 2:
            rig.wait(10 ** draw.uniform(3, 5))
            self.good_polls.extend([False] * POLLS)
        elif event == 3:
            premium = draw.randrange(FARM)
            rig.cluster.sizes = Sizes(premium, draw.randrange(FARM - premium))
        elif event == 4 and rig.store.document:
            rig.store.document = rig.store.document[: draw.randrange(len(rig.store.document))]
        elif event == 5:
            self.checked(rig.start)

    def poll(self):
        application = self.rig.application
        self.good_polls.append(not (application.fault or application.edit))
        self.checked(self.rig.poll)

    def checked(self, tick):
        rig, application, settings = self.rig, self.rig.application, self.rig.settings
        before, decided = rig.cluster.sizes, len(rig.outcomes)
        tick()
        after, outcomes = rig.cluster.sizes, rig.outcomes[decided:]
        assert len(outcomes) <= 1, "a burst of decisions"
        if rig.cluster.paused or not rig.leads:
            assert after == before, "wrote while paused or standing by"
        for outcome in outcomes:
            fresh = outcome.kind == "epoch" and self.good_polls[-1]
            self.may_shrink_until = rig.clock.steady() + 900 if fresh else -1
        assert sum(after) <= FARM or rig.cluster.fault == "shrink" or sum(after) <= sum(before)
        for index, pool in enumerate((settings.premium, settings.basic)):
            assert after[index] <= max(before[index], pool.max_servers or FARM), "above its maximum"
            if after[index] < before[index]:
                self.shrinks += 1
                assert after[index] >= pool.min_servers, "shrank below its minimum"
                assert not (application.fault or application.edit), "shrank on a bad poll"
                assert rig.clock.steady() <= self.may_shrink_until, "shrank on an old decision"
                assert application.busy, "shrank with the busy count lost"
                jobs = after[index] * settings.farm.slots_per_server
                assert jobs >= application.busy[index], "shrank below the busy count"
        if outcomes and any(map(int.__lt__, after, before)):
            assert sum(self.good_polls) >= POLLS / 2, "shrank on under half an epoch of data"
        if rig.leads and not (rig.cluster.paused or rig.cluster.fault) and sum(after) < FARM:
            assert after.premium >= settings.premium.min_servers
            assert after.basic >= settings.basic.min_servers

    def run(self):
        for _ in range(STORMY_EPOCHS * POLLS):
            self.disturb()
            self.poll()
        for owner, name, well, _ in self.lasting_faults():
            setattr(owner, name, well)
        self.rig.clock.start += 1e8  # so that it does not live through the same hours again
        # Together, these two limits allow one step down in each delay.
        slow = {"control.max_step_down", "control.scale_down_delay"} <= self.changes.keys()
        for _ in range(CALM_EPOCHS * POLLS * (3 if slow else 1)):
            self.poll()
        undisturbed = Rig(self.changes, sizes=(50, 50))
        undisturbed.application.busy = self.busy
        if self.busy_swings:
            assert self.rig.servers * self.rig.settings.farm.slots_per_server >= sum(self.busy)
        elif not self.looks_ahead:
            undisturbed.epochs(12 if slow else 6)
            assert self.rig.cluster.sizes == undisturbed.cluster.sizes
        else:  # its margin narrows with each epoch seen, and the outages hid some
            undisturbed.epochs(50)
            assert self.rig.servers == pytest.approx(undisturbed.servers, abs=5)


@pytest.fixture
def quiet():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory(), processors=[])
    yield
    structlog.reset_defaults()


@pytest.mark.parametrize("shard", range(SHARDS))
def test_no_sequence_of_faults_breaks_the_rules(quiet, shard):
    shrinks = 0
    for seed in range(shard, math.ceil(EPOCHS / (STORMY_EPOCHS + CALM_EPOCHS)), SHARDS):
        episode = Episode(seed)
        try:
            episode.run()
        except Exception as error:
            error.add_note(f"seed {seed}: {episode.changes}, after {episode.rig.outcomes[-1:]}")
            raise
        shrinks += episode.shrinks
    assert shrinks > 0, "the rules on shrinking were never put to the test"
