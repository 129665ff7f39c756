"""The loop of a farm of one pool."""

from dataclasses import replace

import pytest

from poolwright import InputError, Settings
from poolwright.daemon.build import live_parts
from poolwright.daemon.telemetry.status import status
from tests.support.pool_rig import PoolRig, Queue
from tests.support.rig import MemoryStore, Rig


def test_it_speaks_of_servers_and_of_the_pool_main():
    rig = PoolRig(sizes=(100,))
    rig.epochs(5)
    shown = status(rig.loop.state)
    assert shown["servers"] == rig.servers == rig.metric("desired_servers", pool="main") < 100
    assert (shown["inputs"]["arrivals"], shown["inputs"]["waiting"]) == (pytest.approx(3), 0)
    assert "premium" not in str(shown)
    assert rig.metric("expected_cost_per_hour") >= 0.4 * rig.servers
    assert rig.metric("expected_net_revenue_per_hour") is None


@pytest.mark.parametrize("early", [True, False])
def test_a_waiting_job_gets_a_server_within_a_poll(early):
    changes = {"control.epoch": "1h", "control.early_decisions": early}
    rig = PoolRig(changes, queue=Queue(rate=0, busy=0), sizes=(0,))
    assert (rig.poll(5), rig.servers) == ([], 0)
    rig.queue.waiting = 1
    rig.poll()
    assert 1 <= rig.servers <= 10


def test_a_job_that_waits_at_the_start_gets_a_server_from_the_first_poll():
    assert PoolRig(queue=Queue(rate=0, busy=0, waiting=4), sizes=(0,)).servers == 1


def test_a_batch_that_waits_is_met_before_the_epoch_ends():
    rig = PoolRig({"control.epoch": "5m"}, sizes=(100,))
    rig.epochs(12)
    before = rig.servers
    rig.queue.busy, rig.queue.waiting = before, 60
    assert rig.poll()[0].decision.reason.startswith("early, as jobs are waiting")
    assert rig.servers >= before + 30


def after_jobs_end(changes=None, spoil=lambda rig: None):
    """The servers before, and one poll after, a third of the jobs end early in an epoch."""
    rig = PoolRig(changes, queue=Queue(busy=15, rate=0.025), sizes=(20,))
    rig.epochs(20)
    while not rig.poll():
        pass
    spoil(rig)
    before, rig.queue.busy = rig.servers, 10
    rig.poll()
    return before, rig.servers


def test_a_queue_sheds_idle_servers_before_the_epoch_ends():
    before, after = after_jobs_end()
    assert 10 <= after < before


@pytest.mark.parametrize(
    "changes",
    [
        {"control.early_decisions": False},
        {"control.epoch": "2m"},
        {"control.max_step_down": 50},
        {"control.min_write_interval": "1s"},
        {"control.scale_down_delay": "5m"},
        {"pool.when_full": "refuse"},
    ],
)
def test_any_other_pool_keeps_them_until_the_epoch_ends(changes):
    before, after = after_jobs_end(changes)
    assert after == before


def test_idle_servers_are_not_shed_early_on_partial_data():
    before, after = after_jobs_end(spoil=lambda rig: setattr(rig.queue, "partial", True))
    assert after == before


def test_idle_servers_are_not_shed_early_just_after_an_outage():
    def outage(rig):
        rig.queue.fault = "down"
        rig.poll(7)
        rig.queue.fault = None
        rig.poll(2)

    before, after = after_jobs_end(spoil=outage)
    assert after == before


def test_partial_data_may_grow_the_pool_and_never_shrinks_it():
    rig = PoolRig(queue=Queue(partial=True), sizes=(100,))
    rig.epochs(5)
    assert (rig.servers, rig.metric("holding")) == (100, 1)
    rig.queue.busy, rig.queue.waiting = 100, 50
    rig.epochs()
    assert rig.servers > 100


def test_partial_polls_do_not_thin_the_count_of_an_epoch_that_ends_well():
    rig = PoolRig(sizes=(100,))
    while not rig.poll():  # the first epoch runs to the end of a minute
        pass
    rig.poll()
    rig.queue.partial, rig.queue.rate = True, 0
    rig.poll()
    rig.queue.partial, rig.queue.rate = False, 0.05
    inputs = rig.poll(2)[-1].inputs
    assert (inputs["covered_seconds"], inputs["arrivals"]) == (45, pytest.approx(2.25))


def test_a_gauge_of_the_real_size_keeps_a_restarted_webhook_from_shrinking_early():
    rig = PoolRig({"control.epoch": "1h"}, queue=Queue(rate=2, busy=10, servers=200))
    rig.cluster.readable = False
    assert [record.sizes for record in rig.poll(5)] == [(200,)]
    assert rig.metric("actual_servers", pool="main") == 200


def test_a_restarted_daemon_makes_the_decisions_of_an_unbroken_one():
    unbroken, broken = PoolRig(sizes=(50,)), PoolRig(sizes=(50,), store=MemoryStore())
    for minute in range(30):
        for rig in (unbroken, broken):
            rig.queue.busy = 30 + minute % 7
            while not rig.poll():
                pass
        broken.start()
    assert broken.outcomes == unbroken.outcomes


def test_the_state_of_two_pools_is_not_used_for_one():
    two = MemoryStore()
    Rig(store=two).epochs(2)
    rig = PoolRig(sizes=(100,), store=two)
    assert rig.epochs(2)[-1].kind == "epoch"
    assert (two.aside, rig.metric("state_errors_total")) == (None, 0)


def test_a_dry_run_of_a_preset_needs_no_cluster_and_control_does(monkeypatch, tmp_path):
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "none"))
    for preset in ({"name": "rabbitmq", "queue": "q"}, {"name": "arc", "scale_set": "x"}):
        settings = Settings(preset=preset, source={"url": "http://127.0.0.1:1/metrics"})
        assert live_parts(settings, dry_run=True).actuator.read().sizes is None
        with pytest.raises(InputError):
            live_parts(settings, dry_run=False)


@pytest.mark.parametrize("pods", [100, 0])
def test_the_source_hears_of_a_shrink_from_a_size_that_only_its_pods_show(pods):
    queue, shrinks = Queue(), []
    read, by_pod = queue.read, dict.fromkeys(range(pods), 0) or None
    queue.read = lambda now: replace(read(now), busy_pods=by_pod)
    queue.note_shrink = lambda removed, _: shrinks.append(removed)
    rig = PoolRig(queue=queue)
    rig.cluster.readable = False
    while not rig.cluster.writes:
        rig.poll()
    assert shrinks == ([100 - rig.servers] if pods else [])
