"""The Controller's own rules for one pool, whatever its policy would choose."""

import json
import math
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import pytest

from poolwright import Controller, InputError, Observation, PoolObservation, Settings
from poolwright.settings.load import changed, load_settings

START = datetime(2026, 1, 5, tzinfo=UTC)
FARM = {"boot_time": "3m", "server_cost_per_hour": 0.4, "servers": 200}


class Minutes:
    def __init__(self, pool=None, **sections):
        self.controller = Controller(Settings(**{"farm": FARM, "pool": pool or {}} | sections))
        self.now = START

    def step(self, count=1, **seen):
        for _ in range(count):
            start, self.now = self.now, self.now + timedelta(minutes=1)
            decision = self.controller.step(PoolObservation(start=start, end=self.now, **seen))
        return decision


def test_one_pool_has_its_own_defaults_and_a_rent_replaces_electricity():
    rented, owned = Settings(pool={}, farm=FARM), Settings(pool={})
    assert (rented.control.epoch.total_seconds(), rented.control.policy) == (60, "lookahead")
    assert (rented.energy.price_per_kwh, owned.energy.price_per_kwh) == (0, 0.1)
    assert Settings(pool={}, farm=FARM, energy={"price_per_kwh": 0.2}).energy.price_per_kwh == 0.2
    assert Settings(**rented.model_dump()).model_dump() == rented.model_dump()
    assert "mean_job_length" not in changed(rented, {"farm.servers": 5}).farm.model_fields_set


@pytest.mark.parametrize("text", ["pool:", "pool: {}", "pool:\n  # goal: {share: 0.9}"])
def test_an_empty_pool_section_is_enough(tmp_path, text):
    (tmp_path / "p.yaml").write_text(text)
    assert load_settings(tmp_path / "p.yaml").pool_names == ("main",)


@pytest.mark.parametrize(
    ("assignments", "words"),
    [
        (["pool.when_full=wait", "premium.fee_per_hour=1"], "premium is for two pools"),
        (["pool.when_full=wait", "source.basic_busy=x"], "source.basic_busy is for two pools"),
        (["source.busy=x"], "source.busy is for a farm of one pool"),
        (["pool.goal={share: 0.9}", "pool.wait_cost_per_hour=1"], "keep one"),
        (["pool.cost_per_refusal=1"], "needs when_full: refuse"),
        (["pool.goal.share=95"], "pool.goal.share: should be less than 1"),
        (["pool.max_servers=5"], "did you mean farm.servers"),
        (["pool.schedule={min_servers: 1}"], "should be a list"),
        (["pool.min_servers=2000"], "above farm.servers"),
        (["pool.when_ful=wait"], "did you mean pool.when_full"),
        (["pool.when_full=wait", "control.policy=isolated"], "is for two pools"),
    ],
)
def test_settings_that_do_not_fit_the_farm_are_refused(assignments, words):
    with pytest.raises(InputError, match=words):
        Controller(load_settings(assignments=assignments))


def test_each_farm_takes_its_own_kind_of_observation():
    times = {"start": START, "end": START + timedelta(minutes=1)}
    with pytest.raises(InputError, match="give a PoolObservation"):
        Minutes().controller.step(Observation(**times, premium_arrivals=1, basic_arrivals=1))
    with pytest.raises(InputError, match="give an Observation"):
        Controller(Settings()).step(PoolObservation(**times, arrivals=1))


@pytest.mark.parametrize("arrivals", [None, math.nan, -1, math.inf])
def test_bad_arrivals_hold_the_size(arrivals):
    pool = Minutes()
    pool.step(30, arrivals=3, busy=30, waiting=0, servers=80)
    held = pool.step(arrivals=arrivals, busy=0, waiting=0, servers=80)
    assert (held.held, held.servers) == (True, 80)


@pytest.mark.parametrize("gauges", [{"busy": math.nan}, {"busy": 30, "waiting": -1}])
def test_a_bad_gauge_forbids_a_shrink(gauges):
    pool = Minutes(control={"busy_floor": False})
    assert pool.step(30, arrivals=3, busy=30, waiting=0, servers=150).servers < 150
    assert pool.step(arrivals=3, servers=150, **gauges).servers >= 150


def test_a_busy_gauge_alone_is_enough():
    decision = Minutes().step(60, busy=30, servers=150)
    assert not decision.held
    assert 30 <= decision.servers < 60


@pytest.mark.parametrize("arrivals", [0, math.nan])
def test_a_waiting_job_gets_a_server_even_if_waiting_is_free(arrivals):
    pool = Minutes({"wait_cost_per_hour": 0})
    assert pool.step(arrivals=arrivals, busy=0, waiting=1, servers=0).servers >= 1


def test_spares_leave_room_for_the_servers_in_use_and_have_no_busy_floor():
    pool = Minutes({"single_use": True})
    assert pool.step(20, arrivals=1, busy=100, waiting=0, servers=5).servers < 50
    assert pool.step(20, arrivals=50, busy=198, waiting=0, servers=5).servers == 2


def test_sizes_stand_for_the_write_interval():
    pool, servers, changes = Minutes(control={"min_write_interval": "10m"}), 0, []
    for minute in range(45):
        wanted = pool.step(
            arrivals=3, busy=max(90 - 2 * minute, 0), waiting=0, servers=servers
        ).servers
        changes += [minute] * (wanted != servers)
        servers = wanted
    assert len(changes) >= 2
    assert min(later - earlier for earlier, later in pairwise(changes)) >= 10


def test_a_snapshot_resumes_one_pool_and_is_not_taken_for_two():
    pool, resumed = Minutes(), Minutes()
    pool.step(30, arrivals=3, busy=30, waiting=0)
    saved, resumed.now = json.loads(json.dumps(pool.controller.snapshot())), pool.now
    assert resumed.controller.restore(saved) is None
    assert resumed.step(arrivals=4, busy=31) == pool.step(arrivals=4, busy=31)
    assert "another number of pools" in Controller(Settings()).restore(saved)
    with pytest.raises(InputError, match="newer release"):
        resumed.controller.restore(saved | {"format": 99})
