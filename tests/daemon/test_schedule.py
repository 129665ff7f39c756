"""The real APScheduler, under a wall clock that steps."""

import threading
from datetime import datetime, timedelta

import apscheduler.schedulers.base
import pytest

from poolwright.daemon import schedule
from tests.support.network import wait_for


def test_the_first_tick_comes_at_once():
    ticked = threading.Event()
    running = schedule.Schedule()
    running.every(3600, ticked.set)
    assert ticked.wait(30)
    running.stop()


@pytest.mark.parametrize("days", [-1, 20 * 365])
def test_ticks_go_on_after_a_step(monkeypatch, days):
    offset, ticks = [timedelta(0)], []

    class Stepping(datetime):
        @classmethod
        def now(cls, zone=None):
            return datetime.now(zone) + offset[0]

    for module in (schedule, apscheduler.schedulers.base):
        monkeypatch.setattr(module, "datetime", Stepping)
    running = schedule.Schedule()
    running.every(0.02, lambda: ticks.append(offset[0]))
    try:
        wait_for(lambda: ticks)
        offset[0] = timedelta(days=days)
        wait_for(lambda: running.follow_clock() or ticks.count(offset[0]) > 3, seconds=30)
    finally:
        running.stop()
    assert len(ticks) < 2000
