"""Random sequences of every fault, thrown at the loop of each shape of farm on a fake clock.

SOAK_EPOCHS sets how many epochs run in all. Each episode has its own seed, which a failure names.
"""

import math
import os
import random
from collections import deque

import pytest
import structlog

from poolwright.model.prices import Prices
from tests.support.closed_loop import ClosedLoop, spoilt
from tests.support.rig import MemoryStore

EPOCHS = int(os.environ.get("SOAK_EPOCHS", 1200))
STORMY_EPOCHS, CALM_EPOCHS, POLLS = 70, 30, 4
POLICIES = ["optimal", "lookahead", "isolated", "single-pool", "penalty-capping"]
SHAPES = ["two pools", "queue", "refusing", "single use"]
LOAD, FARM = 100, 400
SPOILT_PAGES = [
    lambda page: "",
    lambda page: page.replace("jobs_arrived_total", "jobs_renamed_total"),
    *(spoilt("jobs_arrived_total", value) for value in ("NaN", "+Inf", "-1")),
]


def drawn_settings(draw, shape, seed):
    always = {"farm.servers": FARM, "control.epoch": "10m", "source.poll": f"{600 // POLLS}s"}
    optional = {
        "last.min_servers": 25,
        "last.fallback_servers": 150,
        "farm.slots_per_server": 2,
        "control.max_step_up": 40,
        "control.max_step_down": 40,
        "control.scale_down_delay": "25m",
    }
    if shape == "two pools":
        always |= {"farm.mean_job_length": "10m", "control.policy": POLICIES[seed % len(POLICIES)]}
        optional |= {
            "premium.min_servers": 10,
            "premium.max_servers": 60,
            "premium.fallback_servers": 90,
            "basic.max_servers": 200,
        }
    elif seed % 2:  # the shipped epoch, at which a fault lasts for minutes and not for hours
        always |= {"control.epoch": "1m", "source.poll": "15s"}
        optional["control.scale_down_delay"] = "150s"
    return always | {key: value for key, value in optional.items() if draw.random() < 0.4}


class Episode:
    def __init__(self, shape, seed):
        self.draw = random.Random(f"{shape} {seed}")
        self.shape, self.changes, self.price = shape, drawn_settings(self.draw, shape, seed), 0.1
        self.farm = ClosedLoop(
            shape, self.changes, servers=100, store=MemoryStore(), prices=self.prices
        )
        self.epoch = self.farm.settings.control.epoch.total_seconds()
        # Every policy remembers wrong busy counts and swings of demand for days. So only some
        # episodes have them, and the others must end as if they had not been disturbed.
        self.swings = seed % 3 != 0
        self.good_polls = deque([False] * (POLLS + 1), maxlen=POLLS + 1)
        self.may_shrink_until, self.shrinks = -1, 0

    def prices(self):
        return Prices([-1e12], [1e12], [self.price])

    def lasting_faults(self):
        """Each is what to set, the value when all is well, and values when it is not."""
        farm, jobs, pools = self.farm, self.farm.application, len(self.farm.cluster.sizes)
        swings = [
            (jobs, "load", LOAD, [20, 300]),
            (jobs, "shown_running", None, [0, self.draw.randrange(300)]),
            (farm.cluster, "most", None, [(60,) * pools]),
            (self, "price", 0.1, [-0.5, 900]),
        ]
        return [
            (jobs, "fault", None, ["unreachable", "timeout", "http_error"]),
            (jobs, "edit", None, SPOILT_PAGES),
            (jobs, "hidden", None, ["jobs_running"]),
            *(swings if self.swings else []),
            (farm.cluster, "fault", None, ["read", "write", "shrink"][: pools + 1]),
            (farm.cluster, "paused", False, [True]),
            (farm.cluster, "ready", None, [(0, 1)[-pools:]]),
            (farm.store, "fault", False, [True]),
            (farm, "leads", True, [False]),
        ]

    def disturb(self):
        farm, draw = self.farm, self.draw
        for owner, name, well, unwell in self.lasting_faults():
            is_well = getattr(owner, name) == well
            if draw.random() < (0.02 if is_well else 0.15):
                setattr(owner, name, draw.choice(unwell) if is_well else well)
        event = draw.randrange(70)
        if event == 0:
            farm.application.restart(draw.choice(["a", "ab"]))
        elif event == 1:
            farm.clock.start += draw.choice([-1, 1]) * 10 ** draw.uniform(1, 6)
        elif event == 2:
            farm.wait(self.epoch * 10 ** draw.uniform(0.2, 2))
            self.good_polls.extend([False] * POLLS)
        elif event == 3:
            first = draw.randrange(FARM)
            farm.cluster.sizes = (first, draw.randrange(FARM - first))[: len(farm.cluster.sizes)]
        elif event == 4 and farm.store.document:
            farm.store.document = farm.store.document[: draw.randrange(len(farm.store.document))]
        elif event == 5:
            self.checked(farm.start)

    def poll(self):
        jobs = self.farm.application
        self.good_polls.append(not (jobs.fault or jobs.edit))
        self.checked(self.farm.poll)

    def checked(self, tick):
        farm, cluster = self.farm, self.farm.cluster
        before, decided = cluster.sizes, len(farm.outcomes)
        tick()
        after, outcomes = cluster.sizes, farm.outcomes[decided:]
        assert len(outcomes) <= 1, "a burst of decisions"
        if cluster.paused or not farm.leads:
            assert after == before, "wrote while paused or standing by"
        for outcome in outcomes:
            sheds_idle = self.shape == "queue" and "jobs have ended" in outcome.decision.reason
            fresh = (outcome.kind == "epoch" or sheds_idle) and self.good_polls[-1]
            self.may_shrink_until = farm.clock.steady() + 1.5 * self.epoch if fresh else -1
        assert sum(after) <= max(FARM, sum(before)) or cluster.fault == "shrink"
        writes_work = farm.leads and not (cluster.paused or cluster.fault)
        for index, pool in enumerate(farm.settings.pools):
            size, most = after[index], cluster.most[index] if cluster.most else FARM
            assert size <= max(before[index], pool.max_servers or FARM), "above its maximum"
            assert size <= most or not writes_work, "above the platform's limit"
            if writes_work and sum(after) < FARM:
                assert size >= pool.min_servers, "below its minimum"
            if size < min(before[index], most):
                self.check_shrink(index, size, just_decided=bool(outcomes))

    def check_shrink(self, index, size, just_decided):
        jobs, settings = self.farm.application, self.farm.settings
        self.shrinks += 1
        assert size >= settings.pools[index].min_servers, "shrank below its minimum"
        assert not (jobs.fault or jobs.edit), "shrank on a bad poll"
        assert not jobs.hidden, "shrank with the busy count lost"
        assert self.farm.clock.steady() <= self.may_shrink_until, "shrank on an old decision"
        if just_decided:
            assert sum(self.good_polls) >= POLLS / 2, "shrank on under half an epoch of data"
        if not settings.single_use:
            slots = size * settings.farm.slots_per_server
            assert slots >= jobs.last_shown[index], "shrank below the busy count"

    def run(self):
        farm = self.farm
        for _ in range(STORMY_EPOCHS * POLLS):
            self.disturb()
            self.poll()
        for owner, name, well, _ in self.lasting_faults():
            setattr(owner, name, well)
        farm.clock.start += 1e8  # so that it does not live through the same hours again
        farm.application.waiting = 0  # a backlog from a long pause would take days to drain
        for _ in range(CALM_EPOCHS * POLLS):
            self.poll()
        if not farm.settings.single_use:
            slots = farm.servers * farm.settings.farm.slots_per_server
            assert slots >= 0.9 * LOAD, "did not recover"
        if not self.swings:
            undisturbed = ClosedLoop(self.shape, self.changes, servers=100)
            undisturbed.epochs(CALM_EPOCHS)
            assert farm.servers == pytest.approx(undisturbed.servers, rel=0.1, abs=5)


@pytest.fixture
def quiet():
    structlog.configure(logger_factory=structlog.ReturnLoggerFactory(), processors=[])
    yield
    structlog.reset_defaults()


@pytest.mark.parametrize("shape", SHAPES)
def test_no_sequence_of_faults_breaks_the_rules(quiet, shape):
    shrinks = 0
    for seed in range(math.ceil(EPOCHS / (STORMY_EPOCHS + CALM_EPOCHS) / len(SHAPES))):
        episode = Episode(shape, seed)
        try:
            episode.run()
        except Exception as error:
            error.add_note(f"seed {seed}: {episode.changes}, after {episode.farm.outcomes[-1:]}")
            raise
        shrinks += episode.shrinks
    assert shrinks > 0, "the rules on shrinking were never put to the test"
