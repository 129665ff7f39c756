"""When the loop decides: at first, early, and under a clock that misbehaves."""

from datetime import UTC, datetime
from itertools import pairwise

import pytest
from structlog.testing import capture_logs

from poolwright.model.types import Sizes
from tests.support.rig import REJECTED, Rig, load

LONG = {"control.epoch": "2h"}


def test_a_first_start_holds_what_it_finds_and_then_grows_provisionally():
    rig = Rig(LONG, sizes=(3, 4))
    assert rig.poll(4) == []
    assert rig.cluster.writes == []
    assert rig.metric("desired_servers", pool="basic") is None
    (outcome,) = rig.poll(60)
    assert outcome.decision.reason.startswith("provisional")
    assert load(outcome) == pytest.approx(100)
    assert rig.servers > 100


def test_a_provisional_decision_never_shrinks():
    rig = Rig(LONG, sizes=(150, 150))
    assert [outcome.kind for outcome in rig.poll(60)] == ["interim"]
    assert rig.cluster.sizes == (150, 150)


def test_a_few_arrivals_are_no_ground_for_a_provisional_decision():
    rig = Rig(LONG)
    rig.application.rates = (0.001, 0.001)
    assert rig.poll(100) == []


@pytest.mark.parametrize("step", [3600, -3600, 40 * 86400, -1e9])
def test_a_clock_step_neither_adds_nor_skips_a_decision(step):
    rig = Rig()
    rig.poll(13)
    rig.clock.start += step
    with capture_logs() as logs:
        counts = [len(rig.poll()) for _ in range(27)]
    assert [index for index, count in enumerate(counts) if count] == [6, 16, 26]
    assert [load(outcome) for outcome in rig.outcomes[-3:]] == pytest.approx([100] * 3)
    assert "the clock stepped" in logs[0]["event"]


def test_summer_time_leaves_the_epochs_even():
    rig = Rig({"control.timezone": "Europe/Berlin", "control.epoch": "30m", "source.poll": "10m"})
    rig.clock.start = datetime(2025, 10, 25, 23, tzinfo=UTC).timestamp()
    rig.start()
    times = [outcome.decision.time.timestamp() for outcome in rig.epochs(8)]
    assert [later - earlier for earlier, later in pairwise(times)] == [1800] * 7


def test_a_long_pause_is_one_held_decision_and_is_reported():
    rig = Rig()
    rig.poll(13)
    sizes, rig.application.rates = rig.cluster.sizes, (0.001, 0.001)
    rig.wait(6000)
    with capture_logs() as logs:
        outcomes = rig.poll(9)
    assert [outcome.kind for outcome in outcomes] == ["held"]
    assert rig.cluster.sizes == sizes
    assert [log["count"] for log in logs if "missed" in log["event"]] == [9]


def test_a_pause_inside_a_tick_spoils_its_data():
    rig = Rig(sizes=(200, 200))
    rig.poll(9)
    read = rig.cluster.read
    rig.cluster.read = lambda: rig.wait(6000) or read()
    rig.poll()
    rig.cluster.read = read
    assert [outcome.kind for outcome in rig.poll()] == ["held"]
    assert rig.servers == 400


@pytest.mark.parametrize(("poll", "seconds"), [("7m", 300), ("3h", 600), ("1m", 60)])
def test_polls_fill_an_epoch_exactly(poll, seconds):
    assert Rig({"source.poll": poll}).loop.poll_seconds == seconds


def surge(changes=None):
    rig = Rig(LONG | REJECTED | (changes or {}))
    rig.poll(150)
    rig.application.rates, rig.application.rejected_share = (0.2, 0.2), 0.5
    return rig


def test_rejections_far_above_the_plan_bring_an_early_decision_that_only_grows():
    rig = surge()
    before = rig.cluster.sizes
    (outcome,) = rig.poll(4)
    assert outcome.decision.reason.startswith("early")
    assert load(outcome) == pytest.approx(240)
    assert all(map(int.__ge__, rig.cluster.sizes, before))
    assert rig.servers > 240


def test_the_rejections_of_one_poll_are_no_surge():
    rig = Rig(LONG | REJECTED | {"farm.mean_job_length": "1m"})
    rig.application.rates = (1, 1)
    rig.epochs()
    rig.application.rates, rig.application.rejected_share = (2, 2), 0.5
    assert [len(rig.poll()) for _ in range(2)] == [0, 1]


def test_no_second_early_decision_comes_while_the_servers_of_the_first_boot():
    rig = surge({"farm.boot_time": "10m"})
    assert len(rig.poll(4)) == 1
    rig.application.rates = (0.3, 0.3)
    assert rig.poll(7) == []
    assert load(rig.poll(8)[0]) == pytest.approx(360)


def test_early_decisions_can_be_turned_off():
    assert surge({"control.early_decisions": False}).poll(30) == []


def test_rejections_near_the_plan_wait_for_the_epoch():
    rig = surge()
    rig.application.rejected_share = 0.03
    assert rig.poll(80) == []


def test_servers_that_never_get_ready_are_not_asked_for_ever_more():
    rig = surge()
    rig.cluster.ready = Sizes(0, 20)
    assert rig.poll(80) == []
    rig.epochs(12)
    assert 240 < rig.servers < 300  # the load is 240 erlangs
    assert rig.metric("ready_servers", pool="basic") == 20
    assert rig.metric("desired_servers", pool="basic") > 100


def test_a_first_start_says_once_when_to_expect_a_decision():
    with capture_logs() as logs:
        Rig(LONG).poll(3)
    assert sum(log["event"].endswith("50 arrivals, or within 2h") for log in logs) == 1


def test_pending_pods_in_one_pool_do_not_keep_the_other_from_growing():
    rig = surge({"premium.min_servers": 10, "premium.max_servers": 200, "basic.max_servers": 150})
    before = rig.cluster.sizes
    rig.cluster.ready = Sizes(before.premium, before.basic // 2)
    rig.poll(4)
    assert rig.cluster.sizes.premium > before.premium


def idle_farm(**sizes):
    rig = Rig(LONG | {"farm.mean_job_length": "2.5h", "farm.servers": 1000} | sizes, sizes=(0, 0))
    rig.application.rates = (0, 0)
    rig.epochs()
    return rig


@pytest.mark.parametrize("policy", ["optimal", "lookahead", "percentile"])
def test_an_empty_farm_meets_its_first_job_at_once_and_is_not_flooded(policy):
    rig = idle_farm(**{"control.policy": policy})
    assert rig.servers == 0
    rig.application.arrived["basic", "a"] += 1
    assert [outcome.kind for outcome in rig.poll()] == ["interim"]
    assert 1 <= rig.servers <= 10
    assert rig.poll(100) == []


@pytest.mark.parametrize("least", [0, 2])
def test_a_farm_far_too_small_grows_to_the_load_with_no_rejection_counter(least):
    rig = idle_farm(**{"basic.min_servers": least})
    rig.application.rates = (1 / 60, 1 / 60)  # 300 erlangs
    for minute in range(1, 21):
        rig.poll()
        assert rig.servers >= 2 * minute or minute < 4 * bool(least)
    assert 300 < rig.servers < 400
