"""Whether the status of a ScaledPool can be believed, with the operator as a process."""

import json

from tests.support.kube_tools import run_tool
from tests.support.network import wait_for
from tests.support.operator import spec_for


def events(cluster, reason):
    about = [each for each in cluster.events() if each["involvedObject"]["kind"] == "ScaledPool"]
    return [each["message"] for each in about if each["reason"] == reason]


def test_helm_waits_for_a_pool_and_a_pool_that_leaves_the_selector_says_so(
    release, cluster, tmp_path
):
    def install(name, spec, timeout):
        """A user's chart that holds one ScaledPool."""
        (tmp_path / name / "templates").mkdir(parents=True)
        (tmp_path / name / "Chart.yaml").write_text("{apiVersion: v2, name: p, version: 1.0.0}")
        head = {"apiVersion": "poolwright.io/v1alpha1", "kind": "ScaledPool"}
        pool = head | {"metadata": {"name": name}, "spec": spec}
        (tmp_path / name / "templates/pool.yaml").write_text(json.dumps(pool))
        arguments = ["install", name, tmp_path / name, "--wait", f"--timeout={timeout}"]
        return run_tool("helm", *arguments, kubeconfig=cluster.kubeconfig)

    pools = release.install({"operator": {"selector": "team!=theirs"}}).pools
    cluster.add("deployments", "w", 1, paused=True)
    theirs = {"labels": {"team": "theirs"}}
    assert "InProgress" in install("unwatched", spec_for("deployment/x"), "1s").stderr

    # As the operator finds them after it was down, or after its selector was changed.
    for name, operator in (("ours", f"{cluster.namespace}/poolwright"), ("other", "other/lease")):
        pools.create(name, spec_for(f"deployment/{name}"), **theirs)
        status = {"observedGeneration": 1, "operator": operator, "mode": "control"}
        pools.change(f"{name}/status", status=status)

    with release.start():
        assert install("right", spec_for("deployment/w"), "60s").returncode == 0
        refused = install("refused", spec_for("replicaset/w"), "60s")
        assert "Failed" in refused.stderr and "deadline" not in refused.stderr

        pools.change("right", metadata=theirs)
        for name in ("right", "ours"):
            assert pools.await_reason(name, "NotWatched")["status"] == "False"
            assert set(pools.status(name)) == {"observedGeneration", "conditions"}
            assert pools.condition(name, "Stalled")["status"] == "False"
        assert pools.status("other")["mode"] == "control"
        pools.change("right", metadata={"labels": None})
        wait_for(lambda: pools.condition("right")["status"] == "True")


def test_an_hpa_and_each_warning_reach_the_status(release, cluster, workers):
    pools = release.install().pools
    cluster.add("deployments", "w", 12, paused=True)
    cluster.add("statefulsets", "s", 12)
    target = {"apiVersion": "apps/v1", "kind": "Deployment", "name": "w"}
    limits = {"minReplicas": 10, "maxReplicas": 20, "scaleTargetRef": target}
    cluster.create("horizontalpodautoscalers", {"metadata": {"name": "old"}, "spec": limits})
    workers.pods = {"s-11": 1}
    # Jobs so short and servers so dear that the first decisions shrink.
    farm = {"servers": 20, "mean_job_length": "1s", "server_cost_per_hour": 100}
    pools.create("web", spec_for("deployment/w", farm=farm, dryRun=True))
    pools.create("set", spec_for("statefulset/s", farm=farm, source={"busy": "jobs_by_pod"}))

    def warned(name, text):
        return any(text in each for each in pools.status(name).get("warnings", ()))

    with release.start() as operator:
        wait_for(lambda: warned("web", "HorizontalPodAutoscaler old"))
        assert pools.condition("web")["status"] == "True"
        pools.change("web", spec={"dryRun": False})
        assert "old" in pools.await_reason("web", "AutoscalerConflict")["message"]
        wait_for(lambda: events(cluster, "AutoscalerConflict"))
        wait_for(lambda: pools.status("web").get("desired", 12) < 12)
        operator.await_decisions("web")
        assert cluster.replicas("w") == (12,)

        wait_for(lambda: warned("set", "held back at 12: s-11 is busy"))
        wait_for(lambda: "s-11 is busy" in str(events(cluster, "Warned")))
        wait_for(lambda: warned("web", "can remove busy pods") and warned("web", "farm.boot_time"))
        assert pools.condition("web", "Warned")["status"] == "True"

        cluster.delete("horizontalpodautoscalers", "old")
        pools.await_reason("web", "Running")
        wait_for(lambda: cluster.replicas("w") < (12,))
