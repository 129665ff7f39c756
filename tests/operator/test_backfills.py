"""Many farms that start at once, on one Prometheus."""

import threading

from poolwright.control.measurement import Measurement
from poolwright.daemon.schedule import Schedule
from poolwright.operator.admission import Admission
from poolwright.operator.farms import BACKFILLS_AT_ONCE, FarmMaker
from poolwright.operator.resource import ScaledPool
from poolwright.operator.supervisor import Supervisor
from poolwright.settings.load import from_tree
from poolwright.sources.base import Source
from poolwright.sources.table import SOURCES
from tests.support.network import wait_for
from tests.support.operator import spec_for

POOLS = 5
RELEASE = {
    "source": {"kind": "prometheus", "url": "http://prometheus.invalid"},
    "control": {"epoch": "1s"},
    "actuator": {"kind": "mock"},
}


class SlowHistory(Source):
    def __init__(self):
        self.asked, self.answer = [], threading.Event()

    def read(self, now):
        return Measurement(covered_seconds=1, busy={"main": 5})

    def history(self, end, step, count, progress):
        self.asked.append(count)
        self.answer.wait()
        return ()


class Leading:
    def leading(self):
        return True

    def problem(self):
        return None


def test_backfills_take_turns_and_a_farm_that_waits_decides_meanwhile(monkeypatch):
    source, schedule = SlowHistory(), Schedule()
    monkeypatch.setitem(SOURCES, "prometheus", lambda _: source)
    pools = [
        ScaledPool.of(
            {"metadata": {"namespace": "n", "name": name, "uid": name}, "spec": spec_for(None)}
        )
        for name in map(str, range(POOLS))
    ]
    admission = Admission(RELEASE, from_tree(RELEASE), "n")
    maker = FarmMaker(Leading(), saves=False)
    supervisor = Supervisor(lambda: pools, admission, maker, schedule, POOLS)
    stopping = threading.Event()
    thread = threading.Thread(target=supervisor.run, args=[stopping])
    thread.start()

    def decided():
        return sum(bool(view.runner and view.runner.farm.state.record) for view in supervisor.views)

    try:
        wait_for(lambda: decided() == POOLS)
        assert len(source.asked) == BACKFILLS_AT_ONCE
        source.answer.set()
        wait_for(lambda: len(source.asked) >= POOLS)
    finally:
        source.answer.set()
        stopping.set()
        thread.join()
        schedule.stop()
