"""When the status is written."""

from dataclasses import replace
from types import SimpleNamespace

import pytest

from poolwright.actuators.base import Pools
from poolwright.control.measurement import Measurement
from poolwright.daemon.farm.failures import FailureLog
from poolwright.daemon.farm.state import Failures, FarmState
from poolwright.operator.admission import Admitted
from poolwright.operator.managed import ManagedView
from poolwright.operator.reporter import DETAIL_SECONDS, StatusWriter
from poolwright.operator.resource import ScaledPool
from poolwright.settings import Settings
from tests.support.operator import spec_for

WORKING = FarmState(
    settings=Settings(pool={}),
    dry_run=False,
    speed=1,
    started_at=0,
    leader=True,
    poll=Measurement(busy={"main": 3}),
    pools=Pools((5,), (4,)),
    failures=FailureLog().failures,
)


class Bench:
    def __init__(self, pools):
        self.pools, self.now = pools, 0
        self.writer = StatusWriter("home/lease", 30, lambda: self.now)
        pools.create("web", spec_for("deployment/w"))

    def report(self, state=WORKING, item=None, healthy=True):
        """Whether that wrote anything."""
        before = self.pools.get("web")
        runner = SimpleNamespace(healthy=lambda: healthy, farm=SimpleNamespace(state=state))
        admitted = Admitted(state.settings, False, "deployment/w", (), ())
        self.writer.report(ManagedView(ScaledPool.of(item or before), admitted, None, runner))
        return self.pools.get("web") != before


@pytest.fixture
def bench(release, monkeypatch):
    monkeypatch.setenv("KUBECONFIG", str(release.install().kubeconfig))
    return Bench(release.pools)


def test_counts_wait_trouble_does_not_and_the_same_is_not_written_again(bench, monkeypatch):
    assert bench.report()
    since = bench.pools.condition("web")["lastTransitionTime"]
    busier = replace(WORKING, poll=Measurement(busy={"main": 4}))
    assert not bench.report(busier)
    bench.now += DETAIL_SECONDS
    assert bench.report(busier) and bench.pools.status("web")["busy"] == 4
    assert bench.pools.condition("web")["lastTransitionTime"] == since

    down = {"source": Failures(current="no reply \ud800")}
    blind = replace(WORKING, poll=None, failures=WORKING.failures | down)
    assert bench.report(blind) and "busy" not in bench.pools.status("web")
    assert bench.report(blind, healthy=False)
    assert bench.pools.condition("web")["reason"] == "Stalled"
    assert bench.pools.condition("web", "Stalled")["status"] == "True"
    assert bench.report(blind)

    bench.now += DETAIL_SECONDS
    monkeypatch.setattr("poolwright.operator.reporter._write", lambda *_: pytest.fail("a write"))
    bench.report(blind)
    bench.report(replace(WORKING, poll=None))  # a farm that starts again
    bench.report(replace(WORKING, leader=False))


def test_a_status_never_lands_on_a_newer_spec_or_object(bench):
    old = bench.pools.get("web")
    bench.pools.change("web", spec={"dry_run": True})
    assert not bench.report(item=old)
    bench.pools.delete("web")
    bench.pools.create("web", spec_for("deployment/w"))
    assert not bench.report(item=old)
    assert bench.report()
