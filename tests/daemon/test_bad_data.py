"""The loop when the source misbehaves."""

import re

import pytest
from structlog.testing import capture_logs

from tests.support.rig import BUSY, MemoryStore, Rig, load


def spoil(value):
    return lambda page: re.sub(r'(class="basic",shard="a"\}) \S+', rf"\1 {value}", page)


def without(text):
    return lambda page: "".join(line for line in page.splitlines(True) if text not in line)


@pytest.mark.parametrize(
    ("reason", "edit"),
    [
        ("unreachable", None),
        ("timeout", None),
        ("http_error", None),
        ("missing", lambda page: ""),
        ("missing", without('class="basic"')),
        ("not_finite", spoil("NaN")),
        ("not_finite", spoil("+Inf")),
        ("negative", spoil("-5")),
        ("malformed", spoil("many")),
    ],
)
def test_bad_data_holds_the_sizes_and_teaches_nothing(reason, edit):
    rig = Rig()
    rig.epochs(3)
    sizes, decided_at = rig.cluster.sizes, rig.metric("last_decision_timestamp_seconds")
    rig.application.fault, rig.application.edit = None if edit else reason, edit
    assert [outcome.kind for outcome in rig.poll(52)] == ["held"] * 5
    assert rig.cluster.sizes == sizes
    assert rig.metric("source_errors_total", reason=reason) == 52
    assert rig.metric("holding") == 1
    assert rig.metric("desired_servers", pool="basic") == sizes.basic
    assert rig.metric("last_decision_timestamp_seconds") == decided_at
    rig.application.fault = rig.application.edit = None
    assert [load(outcome) for outcome in rig.epochs(2)] == pytest.approx([100] * 3)
    assert rig.metric("holding") == 0


def test_an_absent_series_is_zero_only_when_the_setting_says_so():
    rig = Rig({"source.absent_as_zero": True})
    rig.application.edit = without('class="basic"')
    plan = rig.epochs(2)[-1].decision.expected
    assert (plan.premium_load, plan.basic_load) == pytest.approx((60, 0))


def test_fallback_sizes_come_after_the_set_time_and_never_shrink():
    fallback = {"premium.fallback_servers": 150, "basic.fallback_servers": 1}
    rig = Rig(fallback | {"control.epoch": "2h"})
    rig.epochs()
    before = rig.cluster.sizes
    rig.application.fault = "unreachable"
    assert rig.poll(29) == []
    assert "fallback" in rig.poll()[0].decision.limits
    assert rig.cluster.sizes == (150, before.basic)
    assert rig.poll(30) == []


def test_a_short_outage_at_the_end_of_an_epoch_brings_no_fallback():
    rig = Rig({"premium.fallback_servers": 150, "control.epoch": "2h"})
    rig.poll(235)
    before = rig.cluster.sizes
    rig.application.fault = "unreachable"
    assert [outcome.kind for outcome in rig.poll(10)] == ["held"]
    assert rig.cluster.sizes == before


def test_minimums_hold_with_no_data_at_all():
    rig = Rig({"premium.min_servers": 7, "basic.min_servers": 9}, sizes=(0, 50))
    rig.application.fault = "unreachable"
    assert rig.cluster.sizes == (7, 50)
    rig.cluster.sizes = rig.cluster.sizes._replace(premium=0)
    rig.poll()
    assert rig.cluster.sizes == (7, 50)


@pytest.mark.parametrize(
    ("floors", "writes"),
    [
        ({}, []),
        ({"premium.min_servers": 7, "basic.min_servers": 9}, [(7, 9)]),
        ({"premium.min_servers": 7}, [(7, 393)]),
        ({"basic.fallback_servers": 50, "premium.max_servers": 20}, [(20, 50)]),
    ],
)
@pytest.mark.parametrize("real", [True, False])
def test_without_data_floors_are_sent_only_to_pools_that_are_not_real(floors, writes, real):
    """A real pool of unknown size may be running more than its floor."""
    rig = Rig(floors)
    rig.application.fault, rig.cluster.readable, rig.cluster.real = "unreachable", False, real
    rig.poll(5)
    assert rig.cluster.writes == []
    rig.epochs(5)
    assert rig.cluster.writes == ([] if real else writes)


def test_after_a_gap_it_scales_for_the_time_covered_and_needs_good_data_to_shrink():
    rig = Rig({"control.level_smoothing": 1, "control.trend_smoothing": 0})
    rig.epochs(2)
    before = rig.servers
    rig.application.fault, rig.application.rates = "timeout", (0.05, 0.05)
    rig.poll(36)
    rig.application.fault = None
    barely = rig.poll(4)[-1]
    assert (barely.inputs["covered_seconds"], barely.inputs["basic_arrivals"]) == (180, 9)
    assert rig.servers == before
    assert load(rig.epochs()[-1]) == pytest.approx(60)
    assert rig.servers < before


def test_a_source_that_is_down_as_the_epoch_ends_holds_though_most_was_covered():
    rig = Rig(sizes=(200, 200))
    rig.poll(8)
    rig.application.fault = "unreachable"
    assert [outcome.kind for outcome in rig.poll(5)] == ["held"]
    assert rig.servers == 400


def test_the_first_minutes_of_an_epoch_that_was_lost_teach_nothing():
    rig = Rig({"control.level_smoothing": 0.5, "control.trend_smoothing": 0})
    rig.epochs(2)
    usual, rig.application.rates = rig.application.rates, (0, 0)
    rig.poll(2)
    rig.application.fault, rig.application.rates = "timeout", usual
    rig.poll(10)
    rig.application.fault = None
    assert load(rig.poll(8)[-1]) == pytest.approx(100)


def test_one_lost_poll_only_delays_the_decision():
    rig = Rig(sizes=(200, 200))
    rig.poll(9)
    rig.application.fault = "timeout"
    assert rig.poll() == []
    rig.application.fault = None
    assert [outcome.kind for outcome in rig.poll()] == ["epoch"]
    assert [outcome.kind for outcome in rig.poll(9)] == ["epoch"]


@pytest.mark.parametrize("shards", ["ab", "a"])
def test_a_reset_is_neither_a_spike_nor_a_dip(shards):
    rig = Rig()
    rig.poll(14)
    rig.wait(45)
    rig.application.restart(shards)
    rig.wait(15)
    rig.loop.tick()
    (outcome,) = rig.poll(5)
    assert outcome.inputs["covered_seconds"] == 540
    assert load(outcome) == pytest.approx(100)


def test_a_series_that_vanishes_and_returns_is_neither():
    rig = Rig()
    rig.poll(13)
    rig.application.edit = without('shard="b"')
    rig.poll()
    rig.application.edit = None
    (outcome,) = rig.poll(6)
    assert outcome.inputs["covered_seconds"] == 480
    assert load(outcome) == pytest.approx(100)


@pytest.mark.parametrize("seconds", [20, 6000])
def test_a_reply_that_comes_late_is_neither(seconds):
    rig = Rig()
    rig.poll(19)
    get = rig.application.get
    rig.application.get = lambda read, **_: rig.wait(seconds) or get(read)
    outcomes = rig.poll()
    rig.application.get = get
    loads = [load(outcome) for outcome in outcomes + rig.poll(25) if outcome.kind != "held"]
    assert loads == pytest.approx([100] * 3)


def test_a_lost_busy_count_forbids_a_shrink_but_not_growth():
    rig = Rig(BUSY, sizes=(0, 200))
    rig.application.busy = None
    rig.epochs(2)
    assert (rig.cluster.sizes.basic, rig.metric("holding")) == (200, 1)
    assert rig.metric("source_errors_total", reason="missing") > 0
    rig.application.rates = (0.3, 0.2)
    rig.epochs(3)
    assert rig.servers > 300


def test_an_outage_is_logged_once_and_so_is_its_end():
    rig = Rig(sizes=(1, 1), store=MemoryStore())
    with capture_logs() as logs:
        rig.application.fault = "timeout"
        rig.poll(5)
        rig.application.fault = None
        rig.poll()
    assert [log["event"] for log in logs] == ["the source failed", "the source works again"]


def test_a_clock_that_steps_back_does_not_delay_the_fallback():
    rig = Rig({"premium.fallback_servers": 150})
    rig.epochs()
    rig.clock.start -= 86400
    rig.application.fault = "unreachable"
    rig.poll(31)
    assert rig.cluster.sizes.premium == 150
