"""Faults that only a running daemon can see, and each place in which it says so."""

import itertools
from dataclasses import replace
from types import SimpleNamespace

import pytest
from structlog.testing import capture_logs

from poolwright.daemon.farm.loop import Farm
from poolwright.daemon.telemetry.page import farm_page
from poolwright.daemon.telemetry.status import status
from poolwright.demo import demo_parts
from poolwright.model.prices import Prices
from poolwright.settings.load import changed, load_settings
from tests.support.pool_rig import BASE, PoolRig, Queue


def warnings_on_a_simulated_farm(told, real, changes, reads_ready):
    true = load_settings(defaults=BASE | {"farm.mean_job_length": "20m", "pool": {}} | changes)
    true, parts = demo_parts(changed(true, {"farm.boot_time": real}), None, None)
    parts.source.history = lambda *_: ()
    if not reads_ready:
        read = parts.actuator.read
        parts.actuator.read = lambda: replace(read(), ready=None)
    farm = Farm(changed(true, {"farm.boot_time": told}), parts, lambda _: None)
    seen = set()
    for _ in range(1200):
        farm.tick()
        parts.clock.advance(farm.poll_seconds)
        seen.update(farm.state.warnings)
    return [each for each in seen if "boot" in each]


@pytest.mark.parametrize(
    ("changes", "reads_ready"), [({}, True), ({}, False), ({"pool.single_use": True}, False)]
)
def test_a_slow_boot_is_told_and_a_true_one_is_not(changes, reads_ready, monkeypatch):
    monkeypatch.setattr("poolwright.demo.time", SimpleNamespace(time=lambda: 1_750_000_000))
    slow = warnings_on_a_simulated_farm("30s", "4m", changes, reads_ready)
    assert slow and all("farm.boot_time is 30s" in each for each in slow)
    if reads_ready:
        assert all("about 4m to boot" in each for each in slow)
    assert warnings_on_a_simulated_farm("4m", "4m", changes, reads_ready) == []


def test_servers_that_never_become_ready_are_no_slow_boot():
    rig = PoolRig(sizes=(40,))
    rig.cluster.ready = (20,)
    for busy in itertools.islice(itertools.cycle([15, 40, 80]), 30):
        rig.queue.busy = busy
        rig.epochs()
        assert not any("boot" in each for each in rig.loop.state.warnings)


def test_a_backlog_that_no_server_takes_is_told_everywhere_once_and_until_it_ends():
    rig = PoolRig(queue=Queue(rate=1, busy=10), sizes=(15,))
    rig.epochs(30)
    rig.queue.waiting = 50
    with capture_logs() as logs:
        rig.epochs(20)
    (warning,) = status(rig.loop.state)["warnings"]
    assert "more servers would not help" in warning
    assert rig.metric("limit_active", limit="stuck_backlog") == 1
    assert f"Warning:</strong> {warning}" in farm_page(rig.loop.state)
    assert [log["event"] for log in logs].count(warning) == 1
    assert [notice.message for notice in rig.cluster.notices] == [warning]
    rig.queue.waiting = 0
    rig.epochs(3)
    assert rig.loop.state.warnings == ()


def test_prices_that_have_run_out_are_told():
    rig = PoolRig(sizes=(50,), prices=lambda: Prices([0], [3600], [0.2]))
    rig.epochs(2)
    assert "prices ran out" in "".join(rig.loop.state.warnings)


def test_a_warning_of_the_source_is_passed_on():
    rig = PoolRig(sizes=(50,))
    rig.queue.warnings = lambda: ["busy has too many series to watch"]
    rig.poll()
    assert rig.loop.state.all_warnings == ("busy has too many series to watch",)
