"""What the loop tells the actuator to announce, and what it makes of the actuator's news."""

from poolwright.daemon.telemetry.status import status
from poolwright.errors import DependencyError
from poolwright.model.types import Sizes
from tests.support.rig import Rig


def heard(rig):
    notices, rig.cluster.notices = rig.cluster.notices, []
    return [(notice.reason, notice.warning) for notice in notices]


def test_each_trouble_is_announced_once():
    rig = Rig(sizes=(200, 200))
    rig.epochs(2)
    assert heard(rig) == []
    rig.application.fault = "timeout"
    rig.epochs(3)
    assert heard(rig) == [("SourceFailed", True), ("Holding", True)]
    rig.application.fault = None
    rig.epochs(2)
    rig.cluster.sizes = Sizes(0, 0)
    rig.epochs()
    assert heard(rig) == [("Drift", True)]
    for paused, notice in ((True, "Paused"), (False, "Resumed")):
        rig.cluster.paused = paused
        rig.epochs()
        assert heard(rig) == [(notice, False)]


def test_a_problem_that_the_workload_reports_is_shown_and_stops_no_write():
    rig = Rig(sizes=(200, 200))
    rig.cluster.problems = (DependencyError("replica_failure", "exceeded quota"),)
    rig.epochs()
    assert status(rig.loop.state)["errors"]["actuator"] == "exceeded quota"
    assert heard(rig) == [("ActuatorFailed", True)]
    assert rig.servers < 150


def test_a_shrink_that_stops_short_for_a_busy_pod_is_finished_later_and_is_no_drift():
    rig = Rig(sizes=(200, 200))
    rig.cluster.least = (0, 180)
    wanted = rig.epochs()[-1].sizes
    assert rig.cluster.sizes == (wanted[0], 180)
    rig.cluster.least = ()
    assert (rig.poll(), rig.cluster.sizes, rig.metric("drift_total")) == ([], wanted, 0)


def test_a_standby_says_why_and_forgets_an_error_that_has_passed():
    rig = Rig(sizes=(1, 1))
    rig.leads, rig.cluster.fault = False, "read"
    rig.lease_error = DependencyError("forbidden", "cannot get leases")
    rig.poll()
    shown = status(rig.loop.state)
    assert (shown["reason"], shown["errors"]["lease"]) == (
        "standing by: x leads",
        "cannot get leases",
    )
    assert shown["errors"]["actuator"]
    rig.cluster.fault = rig.lease_error = None
    rig.poll()
    assert not any(status(rig.loop.state)["errors"].values())
    assert heard(rig) == []
