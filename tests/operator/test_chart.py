"""The chart with `operator.enabled`."""

import pytest
import yaml

from poolwright.settings.operator import OperatorSettings
from tests.support.kube_tools import CHART, allows, chart, helm_template, only, settings_in
from tests.support.operator import spec_for

ON = {"enabled": True}
WRITES = ("create", "update", "patch", "delete")


def with_rules(**rules):
    return chart(operator=ON, dryRun=False, settings={"operator": rules})


def writes(rules):
    return {
        each for rule in rules if set(rule["verbs"]) & set(WRITES) for each in rule["resources"]
    }


def test_the_objects_have_the_names_of_one_farm():
    def names(objects):
        return {(each["kind"], each["metadata"]["name"]) for each in objects}

    added = {("CustomResourceDefinition", "scaledpools.poolwright.io")}
    assert names(chart(operator=ON)) == names(chart()) | added
    assert names(chart(operator=ON | {"installCRD": False})) == names(chart())


@pytest.mark.parametrize("dry_run", [True, False])
def test_the_settings_alone_say_whether_it_is_a_dry_run(dry_run, tmp_path):
    objects = chart(operator=ON, dryRun=dry_run)
    settings = settings_in(objects, tmp_path)
    assert (settings.operator.dry_run, settings.leader.lease) == (dry_run, "poolwright")
    assert (settings.actuator.namespace, settings.actuator.premium) == ("farm", None)
    (container,) = only(objects, "Deployment")["spec"]["template"]["spec"]["containers"]
    assert container["args"] == ["operator", *["--dry-run"] * dry_run]


def test_a_second_dry_run_switch_is_refused():
    result = helm_template({"operator": ON, "settings": {"operator": {"dry_run": False}}})
    assert "set dryRun instead" in result.stderr


def test_a_dry_run_may_write_only_its_own_news():
    rules = only(chart(operator=ON, protectBusyPods=True), "Role")["rules"]
    assert writes(rules) == {"scaledpools/status", "events", "leases"}


def test_the_role_follows_the_targets_of_the_settings():
    assert only(with_rules(), "Role") == only(
        with_rules(targets=OperatorSettings().targets), "Role"
    )
    rules = only(with_rules(targets=["fleets.agones.dev", "racks.example.com:spec.size"]), "Role")[
        "rules"
    ]
    ours = {"scaledpools/status", "events", "leases", "configmaps"}
    assert writes(rules) - ours == {"fleets/scale", "racks"}
    assert allows(rules, "get", "agones.dev", "fleets")
    assert not allows(rules, "get", "apps", "deployments")


@pytest.mark.parametrize(
    ("namespaces", "places"),
    [([], {"farm"}), (["ci", "games"], {"ci", "games"}), (["*"], {"everywhere"})],
)
def test_rights_reach_as_far_as_the_scope(namespaces, places):
    roles = [each for each in with_rules(namespaces=namespaces) if "rules" in each]

    def where(*right):
        granting = [role for role in roles if allows(role["rules"], *right)]
        return {role["metadata"].get("namespace", "everywhere") for role in granting}

    assert where("patch", "apps", "deployments/scale") == places
    assert where("update", "coordination.k8s.io", "leases", "poolwright") == {"farm"}


def test_two_releases_share_the_crd_which_outlives_them(release, cluster):
    def helm(*arguments):
        return cluster.run("helm", *arguments, "--namespace", cluster.namespace)

    cluster.run("kubectl", "delete", "crd", "scaledpools.poolwright.io", "--ignore-not-found")
    for name in ("first", "second", "first"):
        notes = helm(
            "upgrade", "--install", name, CHART, "--set=operator.enabled=true,replicaCount=0"
        )
    assert "kubectl get scaledpools" in notes
    kinds = [each["kind"] for each in yaml.safe_load_all(helm("get", "manifest", "first")) if each]
    assert "CustomResourceDefinition" in kinds
    release.pools.create("web", spec_for("deployment/w"))
    helm("uninstall", "first")
    assert len(release.pools.list()) == 1
