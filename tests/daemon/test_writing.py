"""What reaches the pools: limits, retries, drift, pause, leadership and dry-run."""

import pytest

from poolwright.actuators.dry_run import DryRunActuator
from poolwright.errors import DependencyError
from poolwright.model.prices import Prices
from poolwright.model.types import Sizes
from tests.support.rig import BUSY, START, Cluster, MemoryStore, Rig, load


def test_step_limits_bind_and_are_named():
    rig = Rig({"control.max_step_down": 10}, sizes=(200, 200))
    assert "max_step_down" in rig.epochs(2)[-1].decision.reason
    assert rig.cluster.sizes == (180, 180)
    assert rig.metric("limit_active", limit="step_down") == 1
    rig = Rig({"control.max_step_up": 5}, sizes=(0, 0))
    assert len(rig.poll()) == 1
    assert max(rig.cluster.sizes) == 5


def test_a_shrink_waits_out_the_delay():
    rig = Rig({"control.scale_down_delay": "35m"}, sizes=(200, 200))
    assert "scale_down_delay" in rig.epochs(3)[-1].decision.limits
    assert rig.servers == 400
    rig.epochs(3)
    assert rig.servers < 150


@pytest.mark.parametrize("allowed", [False, True])
def test_a_price_spike_turns_no_class_away_unless_that_is_allowed(allowed):
    spike = Prices([START], [START + 1e6], [500])
    rig = Rig({"control.allow_shedding": allowed}, prices=lambda: spike)
    rig.epochs()
    assert rig.metric("energy_price_per_kwh") == pytest.approx(500)
    assert rig.metric("limit_active", limit="shedding_refused") == (not allowed)
    assert rig.servers == 0 if allowed else rig.servers > 60


def test_the_last_prices_stand_while_their_query_fails():
    answers = [Prices([START], [START + 1e6], [0.3])]

    def prices():
        if not answers:
            raise DependencyError("timeout", "made to fail")
        return answers.pop()

    rig = Rig(prices=prices)
    assert rig.epochs(2)[-1].decision.expected.price_per_kwh == pytest.approx(0.3)
    assert rig.metric("source_errors_total", reason="timeout") == 2


def failed_shrink(changes=None):
    rig = Rig(changes, sizes=(200, 200))
    rig.poll(9)
    rig.cluster.fault = "write"
    rig.poll()
    rig.cluster.fault = None
    assert rig.servers == 400
    return rig


def test_a_failed_write_is_retried_at_the_next_poll():
    rig = failed_shrink()
    assert rig.poll() == []
    assert rig.cluster.sizes == rig.outcomes[-1].sizes
    assert rig.metric("actuator_errors_total", reason="http_error") == 1
    assert rig.metric("drift_total") == 0


def test_a_shrink_that_met_a_bad_poll_waits_for_the_next_decision():
    rig = failed_shrink()
    rig.application.fault = "timeout"
    rig.poll()
    rig.application.fault = None
    assert (rig.poll(8), rig.servers) == ([], 400)
    rig.poll()
    assert rig.servers < 150


def test_a_retried_shrink_needs_the_busy_count():
    rig = failed_shrink(BUSY)
    rig.application.busy = None
    rig.poll()
    assert rig.servers == 400


def test_a_retried_shrink_leaves_a_pool_that_someone_has_just_raised():
    rig = failed_shrink({"farm.servers": 500})
    rig.cluster.sizes = Sizes(200, 250)
    rig.poll()
    assert rig.cluster.sizes == (rig.outcomes[-1].sizes[0], 250)


def test_nothing_is_written_to_pools_that_cannot_be_read():
    rig = Rig(sizes=(1, 1))
    rig.cluster.fault = "read"
    rig.epochs()
    assert rig.metric("actuator_errors_total", reason="unreachable") == 10
    assert rig.metric("actual_servers", pool="basic") is None
    rig.cluster.fault = None
    rig.poll()
    assert rig.servers > 100


def test_drift_up_is_undone_only_by_a_fresh_decision_on_good_data():
    rig = Rig()
    rig.epochs()
    rig.cluster.sizes = Sizes(190, 190)
    rig.poll(5)
    rig.application.fault = "timeout"
    rig.poll(15)
    assert (rig.servers, rig.metric("drift_total")) == (380, 1)
    rig.application.fault = None
    rig.epochs()
    assert rig.servers < 150


def test_restoring_one_pool_never_overfills_the_farm():
    rig = Rig()
    rig.epochs()
    rig.cluster.sizes = Sizes(390, 0)
    rig.poll()
    assert rig.cluster.sizes == (390, 10)


def test_drift_is_not_restored_to_a_size_above_the_maximum():
    rig = Rig({"basic.max_servers": 100}, sizes=(50, 300))
    rig.application.fault = "timeout"
    assert rig.poll(12)[-1].sizes == (50, 300)
    rig.cluster.sizes = Sizes(50, 0)
    rig.poll()
    assert rig.cluster.sizes == (50, 100)


def test_a_shrink_decided_during_a_pause_is_not_made_after_it():
    rig = Rig(sizes=(200, 200))
    rig.cluster.paused = True
    assert sum(rig.epochs()[-1].sizes) < 150
    rig.cluster.paused = False
    assert (rig.poll(9), rig.servers) == ([], 400)


def test_a_paused_daemon_observes_and_writes_nothing():
    rig = Rig(sizes=(1, 1))
    rig.cluster.paused = True
    assert load(rig.epochs(2)[-1]) == pytest.approx(100)
    rig.cluster.sizes = Sizes(2, 2)
    rig.poll()
    assert rig.cluster.writes == []
    assert (rig.metric("paused"), rig.metric("drift_total")) == (1, 0)
    rig.cluster.paused = False
    rig.poll()
    assert rig.servers > 100


def test_pools_that_cannot_be_read_are_told_each_good_decision_and_no_held_one():
    rig = Rig()
    rig.cluster.readable = False
    assert len(rig.epochs(3)) == len(rig.cluster.writes) == 4
    rig.application.fault = "timeout"
    rig.epochs(3)
    assert len(rig.cluster.writes) == 4


def test_a_standby_neither_decides_nor_writes_nor_saves():
    rig = Rig(store=MemoryStore())
    rig.epochs()
    rig.leads, rig.cluster.sizes, rig.store.document = False, Sizes(1, 1), None
    assert rig.epochs(2) == []
    rig.loop.save()
    assert (rig.servers, rig.store.document) == (2, None)
    assert (rig.metric("leader"), rig.metric("desired_servers", pool="basic")) == (0, None)


def test_a_leader_that_returns_does_not_enforce_its_old_decision():
    rig = Rig()
    rig.epochs()
    rig.leads, rig.cluster.sizes = False, Sizes(5, 5)  # as its successor decided
    rig.poll()
    rig.leads = True
    rig.poll()
    assert (rig.cluster.sizes, rig.metric("drift_total")) == ((5, 5), 0)


def test_a_lead_that_is_lost_inside_a_tick_stops_the_write_and_the_save():
    def prices():
        rig.leads = False

    rig = Rig(sizes=(1, 1), store=MemoryStore(), prices=prices)
    rig.poll(4)
    saved = rig.store.document
    assert rig.poll(2)
    assert (rig.cluster.writes, rig.store.document) == ([], saved)


def test_a_new_leader_resumes_from_the_state_of_the_old():
    smooth = {"control.level_smoothing": 0.1, "control.trend_smoothing": 0}
    old, new = Rig(smooth, store=MemoryStore()), Rig(smooth, store=MemoryStore())
    new.leads, new.application.rates = False, (0.0, 0.0)
    old.epochs(5)
    new.epochs(5)
    new.leads, new.store.document = True, old.store.document
    assert load(new.epochs()[-1]) == pytest.approx(90)


def test_dry_run_decides_as_if_in_control_and_touches_nothing():
    real = Cluster(Sizes(200, 200))
    rig = Rig({"control.max_step_down": 10}, actuator=DryRunActuator(real), mode="dry-run")
    rig.epochs(2)
    real.sizes = Sizes(210, 190)
    assert rig.epochs()[-1].sizes == (170, 170)
    assert real.writes == []
    assert rig.metric("actual_servers", pool="premium") == 210
    assert (rig.metric("dry_run"), rig.metric("drift_total")) == (1, 0)
