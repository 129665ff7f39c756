"""The CRD, and what the real API server makes of it."""

import pytest

from poolwright.operator.crd import definitions, manifest
from poolwright.operator.resource import spec_keys
from poolwright.settings.load import sections
from tests.support.kube_control_plane import Refused
from tests.support.kube_tools import CHART
from tests.support.network import wait_for
from tests.support.operator import spec_for

SCHEMA = definitions()[0]["spec"]["versions"][0]["schema"]["openAPIV3Schema"]


def properties(node):
    for name, each in node.get("properties", {}).items():
        yield name, each
        yield from properties(each.get("items", each))


def test_the_committed_crd_is_that_of_the_settings():
    assert (CHART / "files/crd.yaml").read_text() == manifest(), "run `make crd`"


def test_every_key_is_described_and_only_the_status_has_a_default():
    found = list(properties(SCHEMA))
    assert len(found) > 80
    assert [name for name, each in found if not each["description"]] == []
    assert [name for name, each in found if "default" in each] == ["status"]


def test_no_key_of_a_spec_is_a_file_or_a_secret():
    for name, keys in spec_keys().items():
        schemas = sections()[name].model_json_schema()["properties"]
        for key in keys:
            assert "'path'" not in str(schemas[key]), key
            assert "'password'" not in str(schemas[key]), key
            assert not key.endswith("url") or name in ("source", "actuator")  # those are checked


def test_the_api_server_refuses_a_wrong_value_or_key(release):
    pools = release.install().pools
    for section, key, value in [
        ("farm", "servers", -1),
        ("farm", "servers", "many"),
        ("farm", "boot_time", "3 minutes"),
        ("farm", "boot_tmie", "3m"),
        ("pool", "when_full", "explode"),
        ("pool", "goal", {"share": 1}),
        ("pool", "schedule", [{"cron": "0 8 * * *", "for": "1h"}]),
        ("preset", "name", "jenkins"),
        ("source", "busy", "x" * 5000),
        ("source", "bearer_token_file", "/token"),
        ("source", "headers", {"X-Scope-OrgID": "other"}),
        ("energy", "price_file", "/prices.csv"),
    ]:
        with pytest.raises(Refused, match=rf"spec\.{section}\.{key}"):
            pools.create("wrong", spec_for("deployment/w", **{section: {key: value}}))
    with pytest.raises(Refused, match=r"spec\.state"):
        pools.create("wrong", spec_for("deployment/w", state={"file": "/state.json"}))


def test_the_api_server_refuses_what_no_release_could_make_valid_and_no_more(release):
    pools = release.install().pools
    five, six, three = {"servers": 5}, {"min_servers": 6}, {"min_servers": 3}
    for spec, said in [
        ({"farm": five, "pool": six}, "pool.min_servers is above farm.servers"),
        ({"farm": five, "basic": six}, "basic.min_servers is above farm.servers"),
        ({"farm": five, "premium": three, "basic": three}, "add up to more"),
        ({"premium": six | {"max_servers": 5}}, "above premium.max_servers"),
        ({"energy": {"idle_watts": 60, "peak_watts": 59.5}}, "above energy.peak_watts"),
        ({"pool": {"goal": {}, "wait_cost_per_hour": 1}}, "set together"),
        ({"pool": {"when_full": "wait", "cost_per_refusal": 1}}, "does not go with"),
        ({"preset": {"name": "jupyterhub"}, "basic": {}}, "for one pool"),
        ({"actuator": {"target": "deploy/w", "basic": "deploy/b"}}, "for one pool"),
    ]:
        with pytest.raises(Refused, match=said):
            pools.create("wrong", spec)
    for number, spec in enumerate(
        [
            {"pool": {"min_servers": 5000}},  # the release may have a larger farm
            {"farm": {"servers": 6}, "pool": six},
            {"farm": {"servers": 6}, "premium": three | {"max_servers": None}, "basic": three},
            {"energy": {"idle_watts": 200}},
            {"pool": {"cost_per_refusal": 1, "goal": None}},
            {},
        ]
    ):
        assert pools.create(f"right-{number}", spec)["spec"] == spec


def test_the_api_server_keeps_a_right_spec_as_it_is_and_explains_it(release, cluster):
    floors = [
        {"cron": "0 8 * * mon-fri", "for": "10h", "min_servers": 12},
        {"from": "2027-01-04", "to": "2027-01-05 08:00", "min_servers": 3},
    ]
    spec = spec_for(
        "deployment/w",
        farm={"boot_time": "1h30m", "mean_job_length": "2.5h", "server_cost_per_hour": 0.4},
        pool={"goal": {"share": 0.95, "within": "30s"}, "schedule": floors},
        energy={"tariff": {"07:00": 0.3, "22:00": -0.1}},
        source={"pod_label": None},
        dry_run=True,
    )
    pools = release.install().pools
    created = pools.create("right", spec | {"dryRun": True}, validation="Warn")
    assert created["spec"] == spec | {"dryRun": True}
    assert created["status"] == {"observedGeneration": -1}
    assert "right" in cluster.run("kubectl", "get", "spool")
    document = "/openapi/v3"
    wait_for(
        lambda: "apis/poolwright.io/v1alpha1" in cluster.plane.request("GET", document)["paths"]
    )
    explained = cluster.run("kubectl", "explain", "scaledpool.spec.farm.boot_time")
    assert "until it can take a job" in explained
