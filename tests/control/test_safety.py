"""Each safety rule, against each shape of farm in SHAPES, with the shipped defaults.

A farm starts at 400 servers for a load of 100, so that it wants to shrink unless a rule forbids it.
"""

import math

import pytest

from poolwright.actuators.dry_run import DryRunActuator
from poolwright.model.prices import Prices
from poolwright.policies.base import planned_loads
from tests.support.closed_loop import SHAPES, ClosedLoop, spoilt
from tests.support.rig import START, Cluster, MemoryStore

REUSED = [shape for shape in SHAPES if shape != "single use"]
TWO_POOLS = [shape for shape in SHAPES if shape.startswith("two pools")]
each_shape = pytest.mark.parametrize("shape", SHAPES)
each_reused_shape = pytest.mark.parametrize("shape", REUSED)


BAD_DATA = {
    "down": ("fault", "unreachable"),
    "empty page": ("edit", lambda page: ""),
    "no arrivals": ("hidden", "jobs_arrived_total"),
    "arrivals NaN": ("edit", spoilt("jobs_arrived_total", "NaN")),
    "arrivals negative": ("edit", spoilt("jobs_arrived_total", "-5")),
    "no busy gauge": ("hidden", "jobs_running"),
    "busy gauge infinite": ("edit", spoilt("jobs_running", "+Inf")),
}


def polls_an_epoch(farm):
    return round(farm.settings.control.epoch.total_seconds() / farm.loop.poll_seconds)


def oversized(shape, changes=None, **parts):
    """One poll before the decision that would shrink it from 400 servers."""
    farm = ClosedLoop(shape, changes, **parts)
    farm.polls_to_the_end_of_the_epoch()
    farm.resize(400)
    farm.poll(polls_an_epoch(farm) - 1)
    assert farm.servers == 400
    return farm


def after_a_failed_shrink(shape):
    farm = oversized(shape)
    farm.cluster.fault = "write"
    assert sum(farm.poll()[0].sizes) < 300
    farm.cluster.fault = None
    return farm


@each_shape
@pytest.mark.parametrize("fault", BAD_DATA)
def test_nothing_shrinks_on_bad_data(shape, fault):
    farm, (name, value) = oversized(shape), BAD_DATA[fault]
    setattr(farm.application, name, value)
    farm.poll(polls_an_epoch(farm) + 5)
    assert farm.servers == sum(farm.outcomes[-1].sizes) == 400
    setattr(farm.application, name, None)
    farm.epochs(2)
    assert farm.servers < 300


@pytest.mark.parametrize("shape", ["queue", "single use"])
def test_nothing_shrinks_without_the_waiting_gauge(shape):
    farm = oversized(shape)
    farm.application.hidden = "jobs_waiting"
    farm.epochs(2)
    assert farm.servers == 400


@each_shape
def test_nothing_shrinks_for_five_minutes_after_one_series_of_two_vanishes(shape):
    farm = oversized(shape)
    farm.application.hidden = 'shard="b"'
    farm.poll(math.floor(300 / farm.loop.poll_seconds))
    assert farm.servers == 400
    farm.epochs(2)
    assert farm.servers < 300


@each_shape
def test_the_count_of_half_the_series_is_not_learnt(shape):
    farm = ClosedLoop(shape, {"control.epoch": "1m", "source.poll": "15s"})
    farm.settle()
    farm.application.hidden = 'shard="b"'
    plan = farm.epochs(4)[-1].decision.expected
    assert sum(planned_loads(plan)) == pytest.approx(100, rel=0.1)


@each_shape
def test_nothing_shrinks_on_under_half_an_epoch_of_data(shape):
    farm = ClosedLoop(shape)
    farm.polls_to_the_end_of_the_epoch()
    farm.resize(400)
    farm.application.fault = "timeout"
    farm.poll(polls_an_epoch(farm) - 2)
    farm.application.fault = None
    assert farm.polls_to_the_end_of_the_epoch() == 2
    assert farm.servers == 400


@each_shape
def test_a_lost_busy_gauge_does_not_stop_growth(shape):
    farm = ClosedLoop(shape)
    before = farm.settle()
    farm.application.hidden, farm.application.load = "jobs_running", 400
    farm.epochs(5)
    assert farm.servers > 1.5 * before


@each_shape
@pytest.mark.parametrize("changes", [{}, {"source.waiting": None}])
def test_a_busy_gauge_that_sticks_at_zero_while_jobs_arrive_is_not_believed(shape, changes):
    usual, stuck = ClosedLoop(shape, changes), ClosedLoop(shape, changes)
    assert usual.settle() == stuck.settle()
    stuck.application.shown_running = 0
    for _ in range(30 if stuck.settings.pool else 3):
        usual.epochs()
        assert "busy_gauge_stuck" in stuck.epochs()[-1].decision.limits
        assert stuck.servers >= 0.9 * usual.servers


@each_shape
def test_a_counter_that_resets_is_neither_a_spike_nor_a_dip(shape):
    usual, reset = ClosedLoop(shape), ClosedLoop(shape)
    for farm in (usual, reset):
        farm.settle()
    reset.application.restart()
    for farm in (usual, reset):
        farm.epochs()
    assert reset.servers == pytest.approx(usual.servers, abs=1)


@each_reused_shape
def test_a_shrink_stops_at_the_running_jobs(shape):
    farm = ClosedLoop(shape)
    farm.settle()
    farm.application.load = 0
    for _ in range(3):
        decision = farm.epochs()[-1].decision
        assert farm.servers == sum(decision.sizes) >= sum(farm.application.busy) > 0


@each_reused_shape
def test_a_retried_shrink_stops_at_the_jobs_that_run_by_then(shape):
    farm = after_a_failed_shrink(shape)
    farm.cluster.fault, farm.application.shown_running = "write", 350
    farm.poll()
    farm.cluster.fault = None
    farm.poll()
    assert farm.servers >= 350


@each_shape
@pytest.mark.parametrize("faults", [{}, {"fault": "timeout"}, {"hidden": 'shard="b"'}])
def test_a_failed_shrink_is_retried_at_the_next_poll_if_that_is_good(shape, faults):
    farm = after_a_failed_shrink(shape)
    vars(farm.application).update(faults)
    farm.poll()
    assert (farm.servers == 400) == bool(faults)


@each_shape
def test_someone_elses_shrink_is_undone_at_once_even_with_no_data(shape):
    farm = ClosedLoop(shape)
    farm.polls_to_the_end_of_the_epoch()
    before, farm.application.fault = farm.servers, "timeout"
    farm.resize(1)
    farm.poll()
    assert (farm.servers, farm.metric("drift_total")) == (before, 1)


@each_shape
@pytest.mark.parametrize(
    ("changes", "limit"),
    [
        ({"last.min_servers": 300}, "min_servers"),
        ({"last.schedule": [{"cron": "0 * * * *", "for": "1h", "min_servers": 300}]}, "schedule"),
    ],
)
@pytest.mark.parametrize("fault", [None, "unreachable"])
def test_a_floor_holds_from_the_first_poll_with_or_without_data(shape, changes, limit, fault):
    farm = ClosedLoop(shape, changes, servers=1)
    assert (farm.servers, farm.outcomes[0].decision.limits) == (300, (limit,))
    assert farm.outcomes[0].decision.reason.startswith("up 299 to ")
    farm.application.fault = fault
    farm.epochs(2)
    assert farm.servers == 300


@each_shape
@pytest.mark.parametrize(("fallback", "servers"), [(500, 500), (10, 400)])
def test_the_fallback_comes_after_half_an_hour_and_only_grows(shape, fallback, servers):
    farm = oversized(shape, {"last.fallback_servers": fallback})
    farm.application.fault = "unreachable"
    farm.poll(round(1800 / farm.loop.poll_seconds) - 1)
    assert farm.servers == 400
    farm.poll()
    assert farm.servers == servers


@each_shape
def test_a_flood_never_takes_more_than_the_farm(shape):
    farm = ClosedLoop(shape, {"farm.servers": 500})
    farm.application.load = 10_000
    in_use = 0
    for record in farm.epochs(3):
        in_use = record.inputs["busy"] if farm.settings.single_use else 0
        assert sum(record.sizes) + in_use <= 500 or record.kind != "epoch"
    assert farm.servers + in_use == 500


@each_shape
@pytest.mark.parametrize("fault", [None, "unreachable"])
def test_the_platforms_limit_is_met_at_the_next_poll_and_overrides_our_floors(shape, fault):
    farm = ClosedLoop(shape, {"last.min_servers": 300})
    farm.polls_to_the_end_of_the_epoch()
    farm.cluster.most, farm.application.fault = (*farm.cluster.sizes[:-1], 50), fault
    assert "platform_limit" in farm.poll()[0].decision.limits
    assert farm.servers == 50
    assert {record.sizes[-1] for record in farm.epochs(2)} == {50}
    farm.cluster.most = None
    farm.poll()
    assert farm.servers >= 300


@each_shape
@pytest.mark.parametrize(
    ("changes", "servers", "limit"),
    [
        ({"control.max_step_down": 10}, 390, "step_down"),
        ({"control.scale_down_delay": "3h"}, 400, "scale_down_delay"),
    ],
)
def test_a_limit_on_shrinking_binds_and_is_named(shape, changes, servers, limit):
    farm = ClosedLoop(shape, changes)
    farm.polls_to_the_end_of_the_epoch()
    assert (farm.servers, limit in farm.outcomes[-1].decision.limits) == (servers, True)


@each_shape
def test_the_sizes_stay_until_the_write_interval_has_passed(shape):
    farm = ClosedLoop(shape, {"control.min_write_interval": "1d"})
    farm.polls_to_the_end_of_the_epoch()
    farm.application.load = 10
    assert "min_write_interval" in farm.epochs(3)[-1].decision.limits
    assert len(set(farm.cluster.writes) - {(400,), (0, 400)}) == 1


@each_reused_shape
def test_a_surge_is_met_before_the_epoch_ends(shape):
    farm = ClosedLoop(shape)
    before, farm.application.load = farm.settle(), 3000
    early = farm.poll(3 if farm.settings.pool else 10)
    assert {record.kind for record in early} == {"interim"}
    assert farm.servers > 1.5 * before


def test_jobs_that_wait_beside_enough_idle_servers_bring_no_early_decision():
    """A queue's gauge shows such jobs for a moment, between their arrival and their start."""
    farm = ClosedLoop("queue")
    idle = farm.settle() - round(farm.application.running)
    farm.application.edit = spoilt("jobs_waiting", idle)
    assert farm.poll(3) == []


def in_a_price_spike(shape, allow_shedding):
    changes = {"control.allow_shedding": allow_shedding}
    if shape == "refusing":
        changes["pool.cost_per_refusal"] = 0.4  # the default would rise with the price
    return ClosedLoop(shape, changes, prices=lambda: Prices([START], [START + 1e6], [5000]))


@pytest.mark.parametrize("shape", [*TWO_POOLS, "refusing"])
@pytest.mark.parametrize("allowed", [False, True])
def test_a_price_spike_turns_most_jobs_away_only_if_that_is_allowed(shape, allowed):
    farm = in_a_price_spike(shape, allowed)
    farm.application.running = 0  # so that the busy floor does not keep the servers
    farm.resize(0)
    farm.settle()
    last, settings = farm.outcomes[-1], farm.settings
    assert (last.total(settings, "rejected") > last.total(settings, "arrivals") / 2) == allowed
    assert any("shedding_refused" in record.decision.limits for record in farm.outcomes) != allowed


@pytest.mark.parametrize("shape", TWO_POOLS)
def test_the_busy_floor_does_not_hide_that_a_policy_would_shed(shape):
    farm = in_a_price_spike(shape, allow_shedding=False)
    assert farm.settle() > 105
    assert "shedding_refused" in farm.outcomes[-1].decision.limits


@each_reused_shape
def test_the_last_server_stays_while_jobs_trickle_in_though_it_does_not_pay(shape):
    free = {"queue": {"pool.wait_cost_per_hour": 0}, "refusing": {"pool.cost_per_refusal": 0}}
    farm = ClosedLoop(shape, {"farm.server_cost_per_hour": 1000} | free.get(shape, {}), load=0)
    farm.application.shown_running = 0  # the jobs are too short to be seen running
    farm.epochs(5 if farm.settings.pool else 0)
    for _ in range(4):
        farm.application.arrived["a"] += 1
        farm.epochs(5 if shape == "refusing" else 1)
        assert 1 <= farm.servers <= 5


@each_shape
@pytest.mark.parametrize("state", ["paused", "standing by", "dry-run"])
def test_nothing_is_written_when_we_are_not_in_control(shape, state):
    real = Cluster(ClosedLoop(shape).cluster.sizes)
    parts = {"actuator": DryRunActuator(real), "mode": "dry-run"} if state == "dry-run" else {}
    farm = ClosedLoop(shape, **parts)
    farm.cluster.paused, farm.leads = state == "paused", state != "standing by"
    decided = farm.epochs(2)
    assert farm.cluster.writes == real.writes == []
    assert decided == [] if state == "standing by" else sum(decided[-1].sizes) < 300


@each_shape
def test_a_restarted_daemon_makes_the_decisions_of_an_unbroken_one(shape):
    unbroken, broken = ClosedLoop(shape), ClosedLoop(shape, store=MemoryStore())
    for load in (100, 130, 70):
        for farm in (unbroken, broken):
            farm.application.load = load
            farm.polls_to_the_end_of_the_epoch()
        broken.start()
    assert [each.sizes for each in broken.outcomes] == [each.sizes for each in unbroken.outcomes]


@each_reused_shape
def test_the_last_server_goes_within_two_days_of_the_last_job(shape):
    changes = {"control.epoch": "30m", "source.poll": "30m"}
    changes |= {"farm.server_cost_per_hour": 0.02, "energy.price_per_kwh": 0}
    farm = ClosedLoop(shape, changes)
    farm.epochs(3 * 48)
    assert farm.servers >= 100
    farm.application.load = 0
    farm.epochs(2 * 48)
    assert farm.servers == 0


def test_spares_in_a_nearly_full_farm_stay_at_the_room_that_is_left():
    changes = {"farm.servers": 100, "pool.min_servers": 10}
    farm = ClosedLoop("single use", changes, servers=10, load=95)
    records = farm.epochs(10)
    assert set(farm.cluster.writes) == {(5,)}
    assert not any(record.decision.held for record in records)


def test_jobs_that_fill_a_farm_of_spares_are_no_cause_for_a_write_within_the_interval():
    """Each write restarts ARC's listener."""
    changes = {"farm.servers": 130, "control.min_write_interval": "30m"}
    farm = ClosedLoop("single use", changes)
    farm.polls_to_the_end_of_the_epoch()
    before, farm.application.shown_running = farm.servers, 128
    farm.epochs(3)
    assert farm.servers == before > 2


@pytest.mark.parametrize("open_loop", ["dry-run", "paused", "a high floor"])
def test_a_goal_does_not_learn_its_price_from_the_waits_of_a_pool_that_it_does_not_size(open_loop):
    """Nothing waits beside 400 spares, which must not teach that few are needed."""
    goal = {"pool.goal": {"share": 0.95, "within": "10s"}, "farm.boot_time": "3m"}
    goal |= {"control.epoch": "5m", "source.poll": "5m"}
    fresh = ClosedLoop("single use", goal, load=10)
    fresh.epochs(12)

    changes = goal | ({"pool.min_servers": 400} if open_loop == "a high floor" else {})
    farm = ClosedLoop("single use", changes, load=10, store=MemoryStore())
    if open_loop == "dry-run":
        farm.store.document = None  # a dry run would leave the state of control alone
        farm.parts = {"actuator": DryRunActuator(farm.cluster), "mode": "dry-run"}
        farm.start()
    farm.cluster.paused = open_loop == "paused"
    farm.epochs(288)
    assert farm.servers == 400

    farm.parts, farm.cluster.paused = {}, False
    farm.start({"pool.min_servers": 0})
    farm.epochs(2)
    assert 0.9 * fresh.servers <= farm.servers < 100
