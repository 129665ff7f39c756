"""A ScaledPool whose preset reads the series of another namespace, on a real Prometheus."""

from types import SimpleNamespace

from poolwright.operator.admission import Admission
from poolwright.operator.farms import FarmMaker
from poolwright.operator.managed import ManagedView
from poolwright.operator.resource import ScaledPool
from poolwright.operator.status import status_of
from poolwright.operator.storage import MemoryStore
from poolwright.settings.load import from_tree
from tests.presets.pages import END, hub, past, with_target_labels
from tests.support.prometheus import Prometheus

STANDBY = SimpleNamespace(leading=lambda: False, standby_reason=str, problem=lambda: None)


def test_the_status_warns_until_the_preset_names_its_own_namespace(tmp_path, monkeypatch):
    def warnings(**labels):
        spec = {"preset": {"name": "jupyterhub", "labels": labels}, "actuator": {"kind": "mock"}}
        pool = ScaledPool.of({"metadata": {"namespace": "a", "name": "hub"}, "spec": spec})
        admitted = Admission(release, from_tree(release), "home").review(pool)
        runner = FarmMaker(STANDBY, saves=False).make(pool, admitted, MemoryStore())
        runner.farm.tick()
        status = status_of(ManagedView(pool, admitted, None, runner), "home/lease", None, "")
        return [warning for warning in status["warnings"] if "preset.labels" in warning]

    hubs = {name: with_target_labels(hub, namespace=name) for name in "ab"}
    with Prometheus(tmp_path, history=past(hubs)) as server:
        release = {"source": {"kind": "prometheus", "url": server.url}}
        monkeypatch.setattr("time.time", lambda: END + 1.0)
        (warning,) = warnings()
        assert 'namespace: "a"' in warning and 'namespace: "b"' in warning
        assert warnings(namespace="a") == []
