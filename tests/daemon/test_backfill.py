"""Learning the source's history, through failures and delays."""

import threading
from contextlib import nullcontext

import pytest

from poolwright.control.measurement import Measurement
from poolwright.daemon.telemetry.page import farm_page
from poolwright.daemon.telemetry.status import status
from poolwright.errors import DependencyError
from poolwright.sources.base import Source
from tests.support.network import wait_for
from tests.support.rig import MemoryStore, Rig, load

LONG = {"control.epoch": "2h"}
SLOW_TO_FORGET = {"control.level_smoothing": 0.1, "control.trend_smoothing": 0}


class Archive(Source):
    """Its history holds 60 erlangs, and its polls `live`. The first poll covers no time."""

    def __init__(self, most=10**9, live=60):
        self.most, self.live, self.asked, self.errors = most, live, [], []
        self.answers, self.was_read = threading.Event(), False
        self.answers.set()

    def read(self, now):
        was_read, self.was_read = self.was_read, True
        counts = Measurement(covered_seconds=60, arrivals={"premium": self.live / 10, "basic": 0})
        return counts if was_read else Measurement()

    def history(self, end, step, count, progress):
        self.asked.append(count)
        progress(1, 4)
        self.answers.wait()
        if self.errors or count > self.most:
            raise DependencyError(self.errors.pop() if self.errors else "query", "made to fail")
        past = Measurement(covered_seconds=step, arrivals={"premium": step / 10, "basic": 0})
        return [past] * count


@pytest.mark.parametrize(("most", "asked"), [(10**9, [252]), (20, [252, 63, 15])])
def test_history_gives_a_decision_at_once_and_a_shrink_with_the_first_whole_poll(most, asked):
    source = Archive(most)
    rig = Rig(LONG, sizes=(200, 200), source=source)
    assert source.asked == asked
    assert [load(outcome) for outcome in rig.outcomes] == pytest.approx([60])
    assert rig.servers == 400
    assert [outcome.kind for outcome in rig.poll(3)] == ["epoch"]
    assert rig.servers < 100


def test_history_that_stops_short_of_now_is_no_ground_for_a_decision():
    source = Archive()
    whole = source.history
    source.history = lambda *asked: [*whole(*asked)[1:], Measurement()]
    rig = Rig(LONG, source=source)
    assert (rig.outcomes, rig.cluster.writes) == ([], [])


@pytest.mark.parametrize("errors", [["http_error"], ["timeout"], ["http_error"] * 5])
def test_an_error_only_puts_the_whole_history_off(errors):
    source = Archive(live=180)
    source.errors = list(errors)
    rig = Rig(SLOW_TO_FORGET, source=source)
    rig.epochs(2)
    assert source.asked == [3024] * (len(errors) + 1)
    assert load(rig.outcomes[-1]) < 170  # the live polls alone give 180


def test_a_slow_backfill_stops_neither_the_polls_nor_the_decisions():
    source = Archive(live=180)
    source.answers.clear()
    rig = Rig(SLOW_TO_FORGET, source=source, backfill_wait_seconds=0)
    assert load(rig.epochs(2)[-1]) == pytest.approx(180)
    source.answers.set()
    wait_for(lambda: any(load(outcome) < 170 for outcome in rig.poll()))
    assert source.asked[0] == 3024 and len(source.asked) == 2  # and then the epochs meanwhile


def test_the_page_shows_the_progress_and_then_the_history():
    source = Archive()
    source.answers.clear()
    rig = Rig(LONG, source=source, backfill_wait_seconds=0)
    wait_for(lambda: status(rig.loop.state)["backfill"] == {"stage": "reading", "share": 0.25})
    assert "Reading the history, step 1 of 2: 25%" in farm_page(rig.loop.state)
    source.answers.set()
    wait_for(rig.poll)
    page, history = farm_page(rig.loop.state), rig.loop.state.history
    assert ("<progress" in page, "Peaks of the 21d read at the start" in page) == (False, True)
    assert history.overview[:, 1] == pytest.approx([60] * 252)
    assert 50 < len(history.points) < 70


def test_a_farm_that_waits_for_its_turn_decides_meanwhile_and_learns_the_history_after_a_restart():
    turn, source = [False], Archive(live=180)
    parts = {"source": source, "backfill_turn": lambda: nullcontext(turn[0])}
    rig = Rig(SLOW_TO_FORGET, store=MemoryStore(), **parts)
    assert load(rig.epochs(2)[-1]) == pytest.approx(180)
    assert source.asked == []
    turn[0] = True
    rig.start()
    assert source.asked == [3024]
    assert load(rig.outcomes[-1]) == pytest.approx(60)


def test_nothing_shrinks_on_a_poll_that_a_slow_backfill_has_made_old():
    rig, source = Rig(LONG, sizes=(200, 200)), Archive()
    quick, rig.parts, source.was_read = source.history, {"source": source}, True
    source.history = lambda *asked: rig.wait(600) or quick(*asked)
    rig.start()
    assert (len(rig.outcomes), rig.servers) == (1, 400)


def test_a_count_that_was_read_across_a_pause_is_dropped():
    source = Archive()
    rig = Rig(LONG, source=source)
    counted = Measurement(covered_seconds=60, arrivals={"premium": 6, "basic": 0})
    for seconds in (0, 6000):
        source.read = lambda now, seconds=seconds: rig.wait(seconds) or counted
        rig.poll()
        assert rig.metric("arrivals_total", class_="premium") == 6


def test_a_restart_backfills_only_what_it_missed():
    source = Archive()
    rig = Rig(LONG, source=source, store=MemoryStore())
    rig.wait(600)
    rig.start()
    rig.wait(5 * 3600)
    rig.start()
    assert source.asked == [252, 3]
