"""What a spec may ask for, and how it lies over the operator's settings."""

import re
from datetime import timedelta
from pathlib import Path

import pytest
import yaml

from poolwright.errors import InputError
from poolwright.operator.admission import POOL_HEADER, Admission, Admitted
from poolwright.operator.resource import ScaledPool
from poolwright.settings.load import from_tree, given_tree
from poolwright.settings.operator import OperatorSettings
from tests.support.environment import ROOT
from tests.support.operator import merged, spec_for

# Nothing here makes a request.
OWN, LISTED, HOOK = (f"https://{name}.invalid/x" for name in ("own", "listed", "hook"))
RELEASE = {
    "source": {"kind": "prometheus", "url": OWN},
    "leader": {"lease": "poolwright"},
    "operator": {"source_urls": [LISTED], "webhook_urls": [HOOK]},
}
ARC = "autoscalingrunnersets.actions.github.com"
TWO = {"actuator": {"premium": "deployment/p", "basic": "sts/b"}}


def judge(spec, namespace="team", **release):
    given = merged(RELEASE, release)
    pool = ScaledPool.of({"metadata": {"namespace": namespace, "name": "web"}, "spec": spec})
    return Admission(given, from_tree(given), "system").review(pool)


def admitted(spec, **release):
    verdict = judge(spec, **release)
    assert isinstance(verdict, Admitted), verdict
    return verdict


def one(**sections):
    return spec_for("deployment/w", **sections)


def test_the_spec_wins_then_its_preset_then_the_release():
    release = {
        "pool": {"min_servers": 2, "single_use": False},
        "farm": {"servers": 50, "boot_time": "3m"},
        "source": {"busy": "theirs", "waiting": "theirs"},
    }
    spec = {"preset": {"name": "arc", "scale_set": "ci"}, "farm": {"servers": 9}}
    settings = admitted(spec | {"source": {"waiting": "ours"}}, **release).settings
    assert (settings.farm.servers, settings.farm.boot_time) == (9, timedelta(minutes=3))
    assert (settings.pool.min_servers, settings.pool.single_use) == (2, True)
    assert (settings.source.waiting, "gha_running" in settings.source.busy) == ("ours", True)


def test_a_release_for_one_shape_of_farm_serves_the_other():
    of_one = {"pool": {"min_servers": 2}, "source": {"busy": "x"}}
    two = admitted(TWO, **of_one)
    assert (two.target, two.settings.control.epoch) == (
        "deployment/p,statefulset/b",
        timedelta(hours=2),
    )
    of_two = {"premium": {"min_servers": 2}, "source": {"basic_busy": "x"}}
    assert admitted(one(), **of_two).settings.control.epoch == timedelta(minutes=1)


def test_a_target_alone_makes_it_a_farm_of_one_pool():
    assert admitted({"actuator": {"target": "deploy/w"}, "source": {"busy": "x"}}).settings.pool


@pytest.mark.parametrize(
    "pool", [{"goal": {"share": 0.9}}, {"when_full": "refuse"}, {"wait_cost_per_hour": None}]
)
def test_the_price_of_the_release_gives_way_to_another_objective(pool):
    settings = admitted(one(pool=pool), pool={"wait_cost_per_hour": 8}).settings
    assert settings.pool.wait_cost_per_hour is None


def test_the_targets_of_the_release_are_not_inherited():
    release = {"pool": {}, "actuator": {"target": "deployment/x", "namespace": "system"}}
    assert "actuator.target: the pool is not set" in judge({"source": {"busy": "x"}}, **release)[1]
    assert admitted(one(), **release).settings.actuator.namespace == "team"


def test_the_state_and_the_lease_of_the_release_are_not_inherited():
    settings = admitted(one(), state={"file": "/state.json"}).settings
    assert (settings.state.file, settings.leader.lease) == (None, None)


@pytest.mark.parametrize(
    ("spec", "release", "held"),
    [(None, False, False), (True, False, True), (False, True, True), (None, True, True)],
)
@pytest.mark.parametrize(("key", "other"), [("dry_run", "dryRun"), ("dryRun", "dry_run")])
def test_any_switch_holds_a_pool_in_dry_run(key, other, spec, release, held):
    given = one(**{key: spec, other: False})
    assert admitted(given, operator={"dry_run": release}).dry_run == held


@pytest.mark.parametrize(
    ("preset", "actuator", "claim"),
    [
        ({"name": "arc", "scale_set": "ci"}, {}, f"team/{ARC}/ci"),
        ({"name": "jupyterhub"}, {}, "team/statefulsets.apps/user-placeholder"),
        ({"name": "agones", "fleet": "f"}, {}, "team/fleets.agones.dev/f"),
        ({"name": "celery", "queue": "q"}, {"target": "deploy/w"}, "team/deployments.apps/w"),
        (
            {"name": "rabbitmq", "queue": "q"},
            {"target": "Deployments.v1.apps/w"},
            "team/deployments.apps/w",
        ),
    ],
)
def test_each_preset_works_by_default(preset, actuator, claim):
    spec = {"preset": preset, "actuator": actuator}
    assert admitted(spec, actuator={"kind": "kubernetes"}).claims == (claim,)


@pytest.mark.parametrize(
    "url",
    [
        "https://other.invalid/x",
        "http://own.invalid/x",
        "https://own.invalid:8443/x",
        "https://own.invalid",
        f"{OWN}y",
        f"{OWN}/../admin",
        f"{OWN}?tenant=other",
        "https://own.invalid.other.invalid/x",
        "https://own.invalid@other.invalid/x",
        "https://user:word@own.invalid/x",
        HOOK,
    ],
)
def test_a_source_url_must_be_listed_letter_for_letter(url):
    reason, message = judge(one(source={"url": url}))
    assert (reason, "operator.source_urls" in message, ".invalid" in message) == (
        "NotAllowed",
        True,
        False,
    )


@pytest.mark.parametrize(
    ("spec", "named"),
    [
        (one(actuator={"kind": "webhook", "url": OWN}), "operator.webhook_urls"),
        (one(actuator={"kind": "webhook", "url": LISTED}), "operator.webhook_urls"),
        (one(actuator={"namespace": "system"}), "actuator.namespace"),
        (spec_for("replicaset/w"), "replicasets.apps"),
        (spec_for("fleets.agones.dev/w"), "operator.targets"),
        (spec_for(f"{ARC}/w"), "operator.targets"),
        (
            spec_for(
                "autoscalingrunnerset.actions.github.com/w", actuator={"field": "spec.minRunners"}
            ),
            "operator.targets",
        ),
        (one(actuator={"field": "spec.minRunners"}), "deployments.apps:spec.minRunners"),
        (one(actuator={"field": "spec.template.spec.securityContext.runAsUser"}), "runAsUser"),
        (
            {
                "preset": {"name": "arc", "scale_set": "ci"},
                "actuator": {"field": "spec.maxRunners"},
            },
            "spec.maxRunners",
        ),
        ({"actuator": {"premium": "deployment/p", "basic": "rc/b"}}, "replicationcontrollers"),
        (one(farm={"servers": 100_001}), "operator.max_slots"),
        (one(farm={"servers": 2, "slots_per_server": 100_000}), "operator.max_slots"),
        (TWO | {"control": {"search": "exhaustive"}}, "control.search"),
        (one(control={"epoch": "100y"}), "control.epoch must be at most 1d"),
        (one(farm={"boot_time": "25h"}), "farm.boot_time"),
        (one(source={"max_series": 10**6}), "source.max_series"),
        (one(source={"timeout": "1h"}), "source.timeout"),
        (one(actuator={"timeout": "1h"}), "actuator.timeout"),
        (one(source={"bearer_token_file": "/token"}), "source.bearer_token_file"),
        (one(source={"headers": {"X-Scope-OrgID": "other"}}), "source.headers"),
        (one(actuator={"ca_file": "/ca"}), "actuator.ca_file"),
        (one(energy={"price_file": "/prices"}), "energy.price_file"),
        (one(state={"config_map": "theirs"}), "state"),
        (one(leader={"lease": "theirs"}), "leader"),
        (one(server={"listen": ":80"}), "server"),
        (one(operator={"source_urls": ["https://other.invalid"]}), "operator"),
    ],
)
def test_a_spec_that_asks_for_more_is_refused(spec, named):
    reason, message = judge(spec)
    assert (reason, named in message) == ("NotAllowed", True), message


def test_the_target_that_a_preset_implies_is_checked_too():
    spec = {"preset": {"name": "jupyterhub"}}
    assert judge(spec, operator={"targets": ["deployments.apps"]}).reason == "NotAllowed"


def test_only_the_release_says_how_many_series_a_pool_may_follow():
    assert admitted(one()).settings.source.max_series == 5000
    assert admitted(one(), source={"max_series": 9}).settings.source.max_series == 9


def test_the_operator_is_no_target():
    assert "the operator itself" in judge(spec_for("deploy/poolwright"), "system").message
    assert isinstance(judge(spec_for("deploy/poolwright"), "team"), Admitted)


@pytest.mark.parametrize(
    ("spec", "named"),
    [
        (spec_for("deployment/../../other/deployments/w"), "not a Kubernetes name"),
        (one(pool={"min_servers": 11}, farm={"servers": 10}), "pool.min_servers"),
        (one(control={"timezone": "../../etc/hostname"}), "not a time zone"),
        (one(premium={"min_servers": 1}), "two pools"),
        ({"preset": {"name": "arc"}}, "scale_set"),
    ],
)
def test_a_wrong_spec_is_explained(spec, named):
    reason, message = judge(spec)
    assert (reason, named in message) == ("InvalidSpec", True), message


def test_a_tiny_poll_is_raised_and_that_is_said():
    found = admitted(one(source={"poll": "1ms"}, control={"epoch": "2ms"}))
    assert found.settings.source.poll == found.settings.control.epoch == timedelta(seconds=1)
    assert "source.poll is raised to 1s" in found.warnings[0]
    quick = admitted(one(), source={"poll": "100ms"})
    assert (quick.settings.source.poll.total_seconds(), "raised" in str(quick.warnings)) == (
        0.1,
        False,
    )


def test_settings_that_are_probably_wrong_are_warned_of():
    assert "farm.boot_time" in admitted(one(farm={"servers": 9})).warnings[0]
    assert admitted(one(farm={"servers": 9, "boot_time": "1m"})).warnings == ()


@pytest.mark.parametrize("section", ["source", "actuator"])
def test_credentials_stay_with_their_url(section, monkeypatch):
    own = {"url": OWN, "cert_file": "/cert", "headers": {"X-Scope-OrgID": "ours"}}
    monkeypatch.setenv(f"POOLWRIGHT_{section.upper()}__BEARER_TOKEN", "secret")
    monkeypatch.setenv(f"POOLWRIGHT_{section.upper()}__HEADERS__KEY", "secret")
    release = merged({section: own}, given_tree(None, ()))

    def endpoint(**keys):
        return getattr(admitted(one(**{section: keys}), **release).settings, section)

    for kept in (endpoint(), endpoint(url=OWN)):
        assert (kept.bearer_token.get_secret_value(), kept.cert_file) == ("secret", Path("/cert"))
        assert set(kept.headers) == {"X-Scope-OrgID", "key", POOL_HEADER}
    other = endpoint(url=LISTED if section == "source" else HOOK)
    assert (other.bearer_token, other.cert_file, set(other.headers)) == (None, None, {POOL_HEADER})


def test_the_examples_of_the_manual_are_admitted_and_its_defaults_are_the_real_ones():
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs/operator.md").read_text(), re.DOTALL)
    *pools, values = (each for block in blocks for each in yaml.safe_load_all(block))
    assert [admitted(each["spec"]).dry_run for each in pools] == [True]
    assert (
        OperatorSettings(**values["settings"]["operator"]).model_dump()
        == OperatorSettings().model_dump()
    )


@pytest.mark.parametrize(
    ("text", "names"), [("ci", ("ci",)), ("*", ("*",)), ("[ci, games, ci]", ("ci", "games"))]
)
def test_a_flag_may_give_one_namespace_or_a_list(text, names):
    assert from_tree(given_tree(None, [f"operator.namespaces={text}"])).operator.namespaces == names


@pytest.mark.parametrize(
    "rules",
    [{"namespaces": ["*", "ci"]}, {"namespaces": "ci,games"}, {"targets": ["deployment/w"]}],
)
def test_a_wrong_rule_is_named(rules):
    with pytest.raises(InputError, match=rf"operator\.{next(iter(rules))}: "):
        from_tree({"operator": rules})
