"""Saved state: resuming from it, and who may replace it."""

import errno
import json
import math
import os

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from structlog.testing import capture_logs

from poolwright.daemon.storage.file import MOST_STATE_BYTES, FileStore
from poolwright.daemon.storage.format import parse_state
from poolwright.daemon.telemetry.status import status
from poolwright.errors import DependencyError, InputError
from tests.support.pool_rig import PoolRig
from tests.support.rig import MemoryStore, Rig, load
from tests.support.state_fixture import ONE_POOL, POLICIES, fixture, rig_at_the_fixtures_time


@pytest.mark.parametrize("policy", ["optimal-percentile", "lookahead"])
def test_a_restarted_daemon_makes_the_very_decisions_of_an_unbroken_one(tmp_path, policy):
    changes = {"control.policy": policy, "control.scale_down_delay": "25m", "source.poll": "150s"}
    unbroken, broken = Rig(changes), Rig(changes, store=FileStore(tmp_path / "new" / "state.json"))
    for poll in range(120):
        for rig in (unbroken, broken):
            rig.application.rates = (0.1 + 0.05 * math.sin(poll / 9), 0.07)
            rig.poll()
        if poll % 7 == 0:
            broken.start()
    assert len(unbroken.outcomes) > 30
    assert broken.outcomes == unbroken.outcomes


def test_a_restart_shows_and_enforces_the_decision_in_force():
    rig = Rig(store=MemoryStore())
    sizes = rig.poll(13)[-1].sizes
    rig.cluster.sizes, rig.application.fault = (sizes[0], 0), "timeout"
    rig.start()
    assert rig.metric("desired_servers", pool="basic") == sizes[1]
    assert rig.cluster.sizes == sizes


@pytest.mark.parametrize(("wait", "changes"), [(86400, None), (0, {"basic.max_servers": 5})])
def test_a_decision_that_is_old_or_out_of_bounds_is_not_enforced(wait, changes):
    rig = Rig(store=MemoryStore())
    rig.cluster.sizes = (rig.poll(13)[-1].sizes[0], 0)
    rig.wait(wait)
    rig.start(changes)
    assert rig.cluster.sizes[1] == 0


def test_the_sizes_of_pools_that_cannot_be_read_are_remembered():
    rig = Rig(store=MemoryStore())
    rig.cluster.readable = False
    sizes = rig.epochs()[-1].sizes
    rig.wait(86400)
    rig.application.fault = "timeout"
    rig.start()
    assert rig.poll(12)[-1].sizes == sizes


def test_saves_can_be_spaced_out():
    rig = Rig(sizes=(1, 1), store=MemoryStore(), shortest_save_seconds=1800)
    assert len({rig.epochs() and rig.store.document for _ in range(7)}) == 3


def test_a_changed_epoch_is_relearnt_and_says_so():
    rig = Rig(store=MemoryStore())
    rig.epochs(3)
    rig.application.rates = (0.05, 0.05)
    with capture_logs() as logs:
        rig.start({"control.epoch": "5m"})
    assert any("relearning" in log["event"] and "5m" in log["event"] for log in logs)
    assert load(rig.epochs()[-1]) == pytest.approx(60)


@pytest.mark.parametrize("content", [b"", b'{"format": 1', b"[]", b"\xff\x00", b"[" * 100_000])
def test_damaged_state_is_set_aside_with_a_warning(tmp_path, content):
    path = tmp_path / "state.json"
    path.write_bytes(content)
    (tmp_path / "state.json.damaged").write_text("an earlier one")
    with capture_logs() as logs:
        rig = Rig(store=FileStore(path))
    assert "state.json.damaged.1" in next(log["error"] for log in logs if "error" in log)
    assert (tmp_path / "state.json.damaged.1").read_bytes() == content
    assert load(rig.epochs()[-1]) == pytest.approx(100)
    assert json.loads(path.read_bytes())["format"] == 3


@pytest.mark.parametrize("size", [0, MOST_STATE_BYTES], ids=["newer", "too large"])
def test_state_that_is_not_ours_to_judge_is_never_overwritten(tmp_path, size):
    path, content = tmp_path / "state.json", b'{"format": 99}' + b" " * size
    path.write_bytes(content)
    rig = Rig(store=FileStore(path))
    assert load(rig.epochs(2)[-1]) == pytest.approx(100)
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [content]
    assert rig.metric("state_errors_total") > 0


def test_a_full_disk_stops_no_control_and_spoils_no_state(tmp_path, monkeypatch):
    path = tmp_path / "state.json"
    rig = Rig(store=FileStore(path))
    saved = path.read_bytes()

    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    rig.epochs()
    assert rig.servers > 100
    assert "No space left" in status(rig.loop.state)["errors"]["state"]
    assert [each.read_bytes() for each in tmp_path.iterdir()] == [saved]


def test_a_store_that_is_down_at_the_start_is_read_when_it_returns():
    rig = Rig({"control.level_smoothing": 0.1, "control.trend_smoothing": 0}, store=MemoryStore())
    rig.epochs(3)
    rig.store.fault, rig.application.rates = True, (0, 0)
    rig.start()
    rig.poll()
    rig.store.fault = False
    assert load(rig.poll(9)[-1]) == pytest.approx(90)


def test_a_state_that_could_not_be_read_is_not_overwritten_by_later_decisions():
    rig = Rig({"control.level_smoothing": 0.1, "control.trend_smoothing": 0}, store=MemoryStore())
    rig.epochs(3)
    store, saved, load_state = rig.store, rig.store.document, rig.store.load

    def unreadable():
        raise DependencyError("timeout", "made to fail")

    store.load, rig.application.rates = unreadable, (0.06, 0.04)
    store.save = lambda document: setattr(store, "document", document)
    rig.start()
    assert load(rig.epochs(2)[-1]) == pytest.approx(60)
    assert store.document == saved
    store.load = load_state
    assert load(rig.epochs()[-1]) > 80  # the saved forecast of 100 erlangs is back


def test_a_file_store_does_not_replace_what_another_writer_saved(tmp_path):
    stale, successor = FileStore(tmp_path / "state"), FileStore(tmp_path / "state")
    stale.save(b"old")
    successor.load()
    successor.save(b"new")
    with pytest.raises(DependencyError, match="another writer"):
        stale.save(b"stale")
    assert successor.load() == b"new"


@pytest.mark.parametrize(
    ("first", "second", "kept"),
    [
        ("control", "dry-run", "control"),
        ("dry-run", "control", "control"),
        ("control", "trace", "control"),
        ("dry-run", "trace", "dry-run"),
    ],
)
def test_a_rehearsal_never_replaces_the_state_of_the_real_thing(tmp_path, first, second, kept):
    path = tmp_path / "state.json"
    rigs = [Rig(store=FileStore(path), mode=mode) for mode in (first, second)]
    for rig in rigs * 2:
        rig.epochs()
        assert json.loads(path.read_bytes())["mode"] == kept
        assert rig.metric("state_errors_total") == 0


@pytest.mark.parametrize(("mode", "expected"), [("dry-run", 90), ("trace", 0)])
def test_control_inherits_the_forecast_of_a_dry_run_but_not_of_a_trace(mode, expected):
    smooth = {"control.level_smoothing": 0.1, "control.trend_smoothing": 0}
    rig = Rig(smooth, sizes=(1, 1), store=MemoryStore(), mode=mode)
    rig.cluster.paused = True
    rig.epochs(3)
    rig.parts, rig.application.rates, rig.cluster.paused = {}, (0, 0), False
    rig.start()
    assert rig.cluster.writes == []
    assert load(rig.epochs()[-1]) == pytest.approx(expected)


@pytest.mark.parametrize("number", [1, 2, 3])
@pytest.mark.parametrize("policy", POLICIES)
def test_state_of_each_format_is_still_read(policy, number):
    rig = rig_at_the_fixtures_time(policy)
    rig.store.document = fixture(policy, number).read_bytes()
    with capture_logs() as logs:
        rig.start()
    assert "resumed from the saved state" in [log["event"] for log in logs]
    assert rig.metric("forecast_load_erlangs", class_="premium") == pytest.approx(300, rel=0.1)
    assert [outcome.kind for outcome in rig.poll(5)] == ["epoch"]


def test_the_epoch_in_progress_and_the_sizes_of_format_1_are_kept():
    old = json.loads(fixture("optimal").read_bytes())
    new = parse_state(fixture("optimal").read_bytes())
    assert new.window.arrivals == {name: old["window"][f"{name}_arrivals"] for name in new.pools}
    assert (new.sizes, new.record.sizes) == (tuple(old["sizes"]),) * 2
    assert (new.record.inputs, new.decided_at) == (old["outcome"]["inputs"], old["decided_at"])


@pytest.mark.parametrize("number", [2, 3])
def test_state_of_one_pool_is_still_read(number):
    rig = rig_at_the_fixtures_time(ONE_POOL)
    rig.store.document = fixture(ONE_POOL, number).read_bytes()
    with capture_logs() as logs:
        rig.start()
    assert "resumed from the saved state" in [log["event"] for log in logs]
    plan = rig.epochs()[-1].decision.expected
    assert 60 * plan.mean_job_hours == pytest.approx(10, rel=0.2)  # 30 jobs, at 3 a minute


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=5),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=4,
)


@given(st.binary())
def test_any_bytes_give_only_our_own_error(content):
    with pytest.raises(InputError):
        parse_state(content)


@pytest.mark.parametrize(
    ("policy", "number"),
    [("optimal", 1), ("lookahead", 1), ("lookahead", 2), (ONE_POOL, 2), (ONE_POOL, 3)],
)
@settings(max_examples=int(os.environ.get("FUZZ_EXAMPLES", 25)))
@given(st.data())
def test_no_change_to_the_state_stops_the_loop(policy, number, data):
    state = node = json.loads(fixture(policy, number).read_bytes())
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.integers(0, 9))):
            break
        node = node[key]
    node[key] = data.draw(st.floats(-1e30, 1e30) | st.integers(0, 2**52) | JSON)
    if policy == ONE_POOL:
        rig = PoolRig({"pool.goal.share": 0.95}, store=MemoryStore())
    else:
        rig = Rig({"control.policy": policy, "farm.servers": 1000}, store=MemoryStore())
    rig.wait(35 * 60)
    rig.store.document = json.dumps(state).encode()
    rig.start()
    json.dumps(status(rig.loop.state), allow_nan=False)
    rig.metric("leader")
    assert "epoch" in [outcome.kind for outcome in rig.poll(21)]
    assert 0 <= rig.servers <= 1000
