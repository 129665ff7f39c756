"""`poolwright check`, on the settings and the Role that the chart renders."""

import pytest

from tests.support.kube_tools import chart, settings_file_in
from tests.support.network import wait_for
from tests.support.web import Dispatcher

SETTINGS = {
    "source": {"kind": "scrape"},
    "actuator": {"premium": "deployment/gold", "basic": "deployment/plain"},
}


@pytest.fixture
def install(cluster, relay, cli, tmp_path):
    """Returns a function that runs `check`, and gives its exit code and its words."""
    cluster.add("deployments", "gold", 10, paused=True)
    cluster.add("deployments", "plain", 0)

    def install(dry_run=False):
        objects = chart(dryRun=dry_run, settings=SETTINGS)
        cluster.grant(objects)
        config = settings_file_in(objects, tmp_path)

        def check(*flags):
            result = cli("check", "--config", config, f"--set=source.url={source.url}", *flags)
            assert relay.writes() == []
            return result.code, " ".join(result.out.split())

        return check

    with Dispatcher(1, 1) as source:
        yield install


def test_fails_without_any_one_right_of_the_role(cluster, install):
    check = install()
    assert check()[0] == 0
    rules = cluster.get("roles", "poolwright")["rules"]
    rights = {(verb, rule["resources"][0]) for rule in rules for verb in rule["verbs"]}
    assert len(rights) == 11
    for verb, resource in sorted(rights):
        cluster.revoke(verb, resource)
        code, said = check()
        assert f"{verb} {resource}" in said
        assert code == (0 if resource == "horizontalpodautoscalers" else 1)  # that one only warns
        cluster.set_rules(rules)


def test_the_role_of_a_dry_run_passes_only_as_a_dry_run(install):
    check = install(dry_run=True)
    code, said = check("--dry-run")
    assert (code, "has 10 replicas, 0 ready" in said) == (0, True)
    code, said = check()
    assert (code, "poolwright check --dry-run" in said, "has 10 replicas" in said) == (
        1,
        True,
        True,
    )


def test_fails_on_an_hpa_and_warns_of_an_annotation_and_no_busy_gauge(cluster, install):
    for name, kind in [("rival", "Deployment"), ("unrelated", "StatefulSet")]:
        spec = {"scaleTargetRef": {"apiVersion": "apps/v1", "kind": kind, "name": "plain"}}
        body = {"metadata": {"name": name}, "spec": spec | {"maxReplicas": 5}}
        cluster.create("horizontalpodautoscalers", body)
    cluster.change("deployments", "gold", {"metadata": {"annotations": {"poolwright/paused": "1"}}})
    check = install()
    assert check("--dry-run")[0] == 0
    code, said = check()
    assert (code, "unrelated" in said) == (1, False)
    assert "HorizontalPodAutoscaler rival also scales deployment/plain" in said
    assert "paused by the annotation" in said
    assert "pause with the label" in said
    assert "no busy gauge with a pod label" in said


def test_fails_on_a_quota_that_refuses_pods(cluster, install):
    check = install()
    cluster.create("resourcequotas", {"metadata": {"name": "q"}, "spec": {"hard": {"pods": "0"}}})
    wait_for(lambda: cluster.get("resourcequotas", "q")["status"].get("used"))
    cluster.change("deployments", "plain", {"spec": {"replicas": 1}})
    wait_for(lambda: "FailedCreate" in str(cluster.get("deployments", "plain")["status"]))
    code, said = check()
    assert (code, "exceeded quota: q" in said) == (1, True)
