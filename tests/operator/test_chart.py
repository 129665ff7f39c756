"""The chart with `operator.enabled`."""

import pytest

from poolwright.settings.operator import OperatorSettings
from tests.support.kube_tools import allows, chart, helm_template, only, settings_in
from tests.support.network import wait_for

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

    added = {
        ("CustomResourceDefinition", "scaledpools.poolwright.io"),
        ("CustomResourceDefinition", "scaledpoolstates.poolwright.io"),
        ("ClusterRole", "farm:poolwright:read"),
    }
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
    assert allows(rules, "list", "", "pods")  # or it would warn that busy pods are unprotected


def test_the_role_follows_the_targets_of_the_settings():
    assert only(with_rules(), "Role") == only(
        with_rules(targets=OperatorSettings().targets), "Role"
    )
    rules = only(with_rules(targets=["fleets.agones.dev", "racks.example.com:spec.size"]), "Role")[
        "rules"
    ]
    ours = {"scaledpools/status", "events", "leases", "scaledpoolstates"}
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


def test_config_maps_are_read_only_for_the_state_of_1_1():
    def verbs(**operator):
        rules = only(chart(operator=ON | operator, dryRun=False), "Role")["rules"]
        return [rule["verbs"] for rule in rules if "configmaps" in rule["resources"]]

    assert (verbs(), verbs(migrateState=False)) == ([["get"]], [])


def test_the_operator_can_still_go_without_resources():
    deployment = only(chart(operator=ON | {"resources": None}), "Deployment")
    assert "resources" not in deployment["spec"]["template"]["spec"]["containers"][0]


def test_the_roles_of_a_namespace_may_read_and_writing_is_an_opt_in(release, cluster):
    roles = ("view", "edit", "admin")
    for role in roles:
        binding = {"roleRef": {"kind": "ClusterRole", "name": role}, "metadata": {"name": role}}
        cluster.create("rolebindings", binding | {"subjects": [{"kind": "User", "name": role}]})

    def who_may(verb, resource="scaledpools"):
        call = {"verb": verb, "group": "poolwright.io", "resource": resource}
        question = {"resourceAttributes": call | {"namespace": cluster.namespace}}
        path = "/apis/authorization.k8s.io/v1/subjectaccessreviews"
        answers = [
            cluster.plane.request("POST", path, {"spec": question | {"user": role}})
            for role in roles
        ]
        return [each["spec"]["user"] for each in answers if each["status"]["allowed"]]

    release.install()
    wait_for(lambda: who_may("list") == ["view", "edit", "admin"])
    assert who_may("create") == []
    release.install(rbac={"aggregate": "write"})
    wait_for(lambda: who_may("create") == ["edit", "admin"])
    assert who_may("update", "scaledpoolstates") == []
