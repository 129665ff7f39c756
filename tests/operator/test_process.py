"""`poolwright operator` on the real control plane, with the chart's rights."""

import json
import signal

from tests.support.kube_cluster import Cluster
from tests.support.network import post, wait_for
from tests.support.operator import Pools, Workers, spec_for
from tests.support.web import Dispatcher, Web

FLOOR = {"pool": {"min_servers": 60}}


def add(cluster, *names, replicas=1):
    for name in names:
        cluster.add("deployments", name, replicas, paused=True)


def await_size(cluster, name, least, plural="deployments"):
    wait_for(lambda: cluster.replicas(name, plural=plural)[0] >= least)


def events_of(cluster, name):
    about = [each for each in cluster.events() if each["involvedObject"]["kind"] == "ScaledPool"]
    reasons = [each["reason"] for each in about if each["involvedObject"]["name"] == name]
    return [reason for reason in reasons if reason != "Warned"]


def ask_as_agones(operator, namespace):
    fleet = {"uid": "1", "name": "f", "namespace": namespace, "status": {"allocatedReplicas": 7}}
    (started,) = operator.events("started", None)
    return post(started["metrics"].replace("/metrics", "/agones"), json.dumps({"request": fleet}))


def test_a_pool_is_added_edited_and_deleted(release, cluster):
    pools = release.install().pools
    add(cluster, "w")
    with release.start() as operator:
        pools.create("web", spec_for("deployment/w"))
        await_size(cluster, "w", 7)
        pools.await_reason("web", "Running")
        head, row = map(str.split, cluster.run("kubectl", "get", "scaledpools").splitlines())
        shown = dict(zip(head, row, strict=True))
        assert int(shown.pop("DESIRED")) >= 7 and shown.pop("AGE")
        assert shown == {
            "NAME": "web",
            "TARGET": "deployment/w",
            "BUSY": "7",
            "WAITING": "0",
            "READY": "0",
            "MODE": "control",
            "STATUS": "Running",
        }
        assert "for 7 jobs running" in pools.status("web")["reason"]
        labels = {"pool_namespace": cluster.namespace, "scaled_pool": "web"}
        assert operator.metric("busy_jobs", **labels) == 7
        assert operator.metric("scaled_pool_ready", **labels) == 1
        name = f"{cluster.namespace}/web"
        assert name in operator.get("/").text and "<svg" in operator.get(f"/?pool={name}").text
        assert json.loads(operator.get("/status").text)["pools"][name]["servers"] >= 7

        pools.change("web", spec=FLOOR)
        await_size(cluster, "w", 60)
        assert len(operator.events("resumed from the saved state", "web")) == 1

        pools.change("web", spec={"pool": {"min_servers": 101}})  # above the release's farm
        assert "pool.min_servers is 101" in pools.await_reason("web", "InvalidSpec")["message"]
        assert operator.metric("scaled_pool_ready", **labels) == 0
        wait_for(lambda: events_of(cluster, "web") == ["InvalidSpec"])
        pools.change("web", spec=FLOOR)
        pools.await_reason("web", "Running")
        assert len(operator.events("resumed from the saved state", "web")) == 2

        # A collector that starts now knows the CRD at once, and not after half a minute.
        collector = cluster.plane.start_controllers("garbagecollector")
        assert set(pools.states()) == {"web"}
        pools.delete("web")
        wait_for(lambda: not pools.states() and operator.metric("leader", **labels) is None)
        collector.stop()
        assert cluster.replicas("w") == (60,)
        assert not [log for log in operator.logs() if log["level"] == "error"]


def test_every_shape_of_farm_runs_in_one_process(release, cluster, workers):
    with Dispatcher(20, 20) as dispatcher, Web() as hook, Web() as listener:
        listener.body = "".join(
            f'gha_{name}{{name="ci"}} 3\n'
            for name in ("running_jobs", "assigned_jobs", "registered_runners")
        )
        rules = {"source_urls": [dispatcher.url, listener.url], "webhook_urls": [hook.url]}
        cluster.create("autoscalingrunnersets", {"metadata": {"name": "ci"}, "spec": {}})
        pools = release.install({"operator": rules}).pools
        add(cluster, "premium", "held")
        cluster.add("statefulsets", "basic", 0)
        two = {
            "farm": {"servers": 6, "mean_job_length": "100ms", "server_cost_per_hour": 0},
            "source": {"url": dispatcher.url},
            "actuator": {"premium": "deployment/premium", "basic": "statefulset/basic"},
            "basic": {"min_servers": 2},
        }
        pools.create("two", two)
        arc = {"preset": {"name": "arc", "scale_set": "ci"}, "source": {"url": listener.url}}
        pools.create("runners", arc | FLOOR)
        pools.create("hook", spec_for(None, actuator={"kind": "webhook", "url": hook.url}))
        pools.create("held", spec_for("deployment/held", dryRun=True))
        counts = dict.fromkeys(("started", "refused", "servers"))
        games = {"preset": {"name": "agones", "fleet": "f"}, "source": counts}
        pools.create("games", spec_for(None, **games, **FLOOR))
        with release.start() as operator:
            pools.await_reason("games", "Running")
            wait_for(lambda: ask_as_agones(operator, cluster.namespace).status == 200)
            assert (
                json.loads(ask_as_agones(operator, cluster.namespace).text)["response"]["replicas"]
                == 67
            )
            assert ask_as_agones(operator, "another").status == 404
            await_size(cluster, "basic", 2, "statefulsets")
            wait_for(lambda: pools.status("two").get("pools", {}).get("basic", {}).get("desired"))
            wait_for(lambda: cluster.get("autoscalingrunnersets", "ci")["spec"].get("minRunners"))
            posted = wait_for(lambda: hook.requests)[0]
            assert json.loads(posted.body)["servers"] >= 7
            assert posted.headers["poolwright-scaled-pool"] == f"{cluster.namespace}/hook"
            wait_for(lambda: pools.status("held").get("desired", 0) >= 7)
            assert (pools.status("held")["mode"], cluster.replicas("held")) == ("dry-run", (1,))

            assert pools.condition("held", "Accepted")["reason"] == "DryRun"
            pools.change("held", spec={"dryRun": False})
            await_size(cluster, "held", 7)
            cluster.change(
                "deployments", "held", {"metadata": {"labels": {"poolwright/paused": "true"}}}
            )
            wait_for(lambda: pools.status("held").get("mode") == "paused")


def test_a_release_in_dry_run_holds_every_pool_and_remembers_over_an_edit(release, cluster):
    pools = release.install(dryRun=True).pools
    add(cluster, "w")
    pools.create("web", spec_for("deployment/w", dry_run=False))
    with release.start() as operator:
        wait_for(lambda: pools.status("web").get("desired", 0) >= 7)
        pools.change("web", spec=FLOOR)
        wait_for(lambda: pools.status("web").get("desired") == 60)
        assert operator.events("resumed from the saved state", "web")
        assert (pools.status("web")["mode"], cluster.replicas("w")) == ("dry-run", (1,))
        assert (pools.states(), pools.condition("web", "Degraded")["status"]) == ({}, "False")
        assert not [log for log in operator.logs() if "error" in log]


def test_the_older_of_two_acts_and_trouble_stays_with_its_pool(release, cluster, workers):
    with Web() as hung:
        hung.hang()
        pools = release.install({"operator": {"source_urls": [hung.url], "max_pools": 4}}).pools
        add(cluster, "w", "x", "y")
        pools.create("z-older", spec_for("deployment/w"))
        pools.create("a-younger", spec_for("deploy/w", **FLOOR))
        pools.create("hung", spec_for("deployment/x", source={"url": hung.url, "timeout": "1m"}))
        pools.create("no-series", spec_for("deployment/y", "c"))
        pools.create("no-target", spec_for("deployment/none"))
        pools.create("too-many", spec_for("deployment/more"))
        with release.start() as operator:
            assert "z-older" in pools.await_reason("a-younger", "TargetConflict")["message"]
            pools.await_reason("too-many", "TooManyPools")
            pools.await_reason("no-target", "ActuatorFailed")
            pools.await_reason("no-series", "SourceFailed")
            operator.await_decisions("z-older", 2)
            assert 7 <= cluster.replicas("w")[0] < 60 and len(hung.requests) == 1
            assert operator.get("/healthz").status == 200

            workers.busy["c"] = 9
            wait_for(lambda: events_of(cluster, "no-series")[-1:] == ["Recovered"])
            assert events_of(cluster, "no-series")[0] == "SourceFailed"
            assert events_of(cluster, "a-younger") == ["TargetConflict"]
            pools.change("hung", spec={"source": {"url": None}})  # its old farm is still hanging
            await_size(cluster, "x", 7)
            pools.delete("z-older")
            await_size(cluster, "w", 60)


def test_a_spec_reaches_nothing_that_the_release_does_not_list(release, cluster, workers, tmp_path):
    (tmp_path / "other").mkdir()
    other = Cluster(tmp_path / "other")
    with Workers() as listed, Web() as redirecting, Workers() as unlisted:
        redirecting.status, redirecting.headers = 302, {"Location": unlisted.url}
        rules = {"source_urls": [listed.url, redirecting.url], "selector": "team!=theirs"}
        source = {"headers": {"X-Scope-OrgID": "ours"}}
        pools = release.install({"operator": rules, "source": source}).pools
        add(cluster, "own", "listed", "redirected", "spare")
        add(other, "spare")
        Pools(other).create("outside", spec_for("deployment/spare"))
        pools.create("unselected", spec_for("deployment/spare"), labels={"team": "theirs"})
        pools.create("own", spec_for("deployment/own"))
        for name, web in (("listed", listed), ("redirected", redirecting), ("spare", unlisted)):
            pools.create(name, spec_for(f"deployment/{name}", source={"url": web.url}))
        pools.create("away", spec_for("deployment/spare", actuator={"namespace": other.namespace}))
        pools.create("hook", spec_for(None, actuator={"kind": "webhook", "url": unlisted.url}))
        pools.create("itself", spec_for("deployment/poolwright"))

        with release.start(environment={"POOLWRIGHT_SOURCE__BEARER_TOKEN": "s3cret"}) as operator:
            for name in ("spare", "away", "hook", "itself"):
                pools.await_reason(name, "NotAllowed")
            assert "302" in pools.await_reason("redirected", "SourceFailed")["message"]
            for name in ("own", "listed"):
                await_size(cluster, name, 7)
            shown = operator.output() + json.dumps([pools.list(), cluster.events()])
            assert "s3cret" not in shown + operator.get("/status").text

        sent = workers.requests[0].headers
        assert (sent["authorization"], sent["x-scope-orgid"]) == ("Bearer s3cret", "ours")
        for request in listed.requests + redirecting.requests:
            assert not {"authorization", "x-scope-orgid"} & set(request.headers)
        assert unlisted.requests == []
        assert cluster.replicas("spare") + other.replicas("spare") == (1, 1)
        assert pools.status("unselected") == Pools(other).status("outside") == {}


def test_a_successor_resumes_every_pool_in_every_namespace(release, cluster, workers, tmp_path):
    (tmp_path / "other").mkdir()
    other = Cluster(tmp_path / "other")
    release.install({"operator": {"namespaces": [cluster.namespace, other.namespace]}})
    places = {"here": cluster, "there": other}
    for name, place in places.items():
        add(place, "w")
        Pools(place).create(name, spec_for("deployment/w"))
    with release.start() as first:
        wait_for(lambda: first.metric("operator_leader"))
        with release.start() as second:
            for name, place in places.items():
                await_size(place, "w", 7)
                wait_for(Pools(place).states)
                wait_for(lambda name=name: second.metric("busy_jobs", scaled_pool=name))
                assert not second.events("decision", name)
            first.process.kill()
            workers.busy["a"] = 40
            for name, place in places.items():
                await_size(place, "w", 40)
                assert second.events("resumed from the saved state", name)
                wait_for(lambda name=name, place=place: Pools(place).status(name)["busy"] == 40)
            second.process.send_signal(signal.SIGTERM)
            assert second.process.wait(30) == 0
            assert cluster.get("leases", "poolwright")["spec"]["holderIdentity"] == ""


def test_changes_are_followed_after_the_api_server_restarts(release, cluster):
    selector = f"test={cluster.namespace}"  # the pools of other tests are not ours
    pools = release.install({"operator": {"namespaces": ["*"], "selector": selector}}).pools
    labels = {"test": cluster.namespace}
    add(cluster, "w", "x", "y")
    pools.create("edited", spec_for("deployment/w"), labels)
    pools.create("deleted", spec_for("deployment/x"), labels)
    with release.start() as operator:
        pools.await_reason("deleted", "Running")
        operator.process.send_signal(signal.SIGSTOP)  # so that it misses the changes
        cluster.plane.restart_api_server()
        wait_for(pools.are_served)
        pools.change("edited", spec=FLOOR)
        pools.delete("deleted")
        pools.create("added", spec_for("deployment/y"), labels)
        operator.process.send_signal(signal.SIGCONT)
        await_size(cluster, "w", 60)
        await_size(cluster, "y", 7)
        assert operator.metric("leader", scaled_pool="deleted") is None
        assert operator.metric("watch_errors_total") >= 1
