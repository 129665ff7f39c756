"""Pools of one name in several namespaces, clusters or hubs, on a real Prometheus."""

import sys

import pytest

from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.settings.load import load_settings
from poolwright.sources.table import SOURCES
from tests.presets.pages import END, agones, arc, hub, idle_fleet, joined, past, with_target_labels
from tests.support.prometheus import Prometheus
from tests.support.web import Web

FLEETS = joined(agones, idle_fleet)
ARENA = {"name": "agones", "fleet": "arena"}


def celery(queue, running):
    """As celery-exporter 0.11 names them."""
    return lambda at: [
        ("celery_queue_length", f'queue_name="{queue}"', 0),
        ("celery_active_worker_count", f'queue_name="{queue}"', 1),
        ("celery_worker_tasks_active", 'hostname="worker"', running),
    ]


def rabbitmq(running):
    """As RabbitMQ 4.2 names them."""
    gauges = ("messages_ready", "messages_unacked", "consumers")
    return lambda at: [
        (f"rabbitmq_queue_{each}", 'queue="q",vhost="/"', running) for each in gauges
    ]


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    def listener(speed, cluster, namespace):
        page = lambda at: arc(speed * at, namespace=namespace, most=15)  # noqa: E731
        return with_target_labels(page, cluster=cluster, namespace="arc-systems")

    pages = {
        # Pods of two clusters may have one address.
        "10.0.0.1": joined(listener(1, "east", "ci"), listener(3, "west", "ci")),
        "10.0.0.2": listener(5, "east", "test"),
        "controller": with_target_labels(FLEETS, namespace="agones-system"),
        "hub-a": hub,
        "hub-b": lambda at: hub(at, users=7),
        "shop": with_target_labels(celery("mail", 3), namespace="shop"),
        "blog": with_target_labels(celery("feeds", 8), namespace="blog"),
        "one": with_target_labels(rabbitmq(4), job="one"),
        "two": with_target_labels(rabbitmq(9), job="two"),
    }
    with Prometheus(tmp_path_factory.mktemp("places"), history=past(pages)) as server:
        yield server


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.time", lambda: END + 1.0)
    monkeypatch.setenv("KUBECONFIG", str(tmp_path / "none"))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
    return tmp_path / "poolwright.yaml"


def flags(*assignments):
    return [f"--set={each}" for each in assignments]


def last_minute(settings):
    source = SOURCES[settings.source.kind](settings)
    return [source.read(END - before) for before in (120, 60, 0)][-1]


@pytest.mark.parametrize(
    ("preset", "named"),
    [
        ("name=arc scale_set=linux", 'cluster: "west", exported_namespace: "ci"'),
        ("name=agones fleet=arena", 'exported_namespace: "staging"'),
        ("name=jupyterhub", 'instance: "hub-b"'),
        ("name=celery queue=mail", 'namespace: "blog"'),  # whose workers would count as busy
        ("name=rabbitmq queue=q", 'job: "two"'),
    ],
)
def test_check_names_what_would_be_added_up(cli, prometheus, preset, named):
    given = flags(*(f"preset.{each}" for each in preset.split()))
    given += flags("source.kind=prometheus", f"source.url={prometheus.url}")
    result = cli("check", "--dry-run", *given)
    assert (result.code, named in result.out, "preset.labels" in result.out) == (1, True, True)


@pytest.mark.parametrize(
    ("more", "fails"),
    [
        ("actuator.namespace=test", True),
        ("actuator.namespace=ci", False),
        ("actuator.namespace=test preset.labels.exported_namespace=ci", False),
    ],
)
def test_check_names_series_that_all_come_from_another_namespace(cli, prometheus, more, fails):
    given = f"preset.name=arc preset.scale_set=linux preset.labels.cluster=west {more}"
    given += f" source.kind=prometheus source.url={prometheus.url}"
    result = cli("check", "--dry-run", *flags(*given.split()))
    assert (result.code, "from the namespace 'ci'" in result.out) == (int(fails), fails)


def test_queries_of_one_s_own_may_add_up_what_they_like(cli, prometheus):
    given = ["preset.name=jupyterhub", "source.kind=prometheus", f"source.url={prometheus.url}"]
    busy = 'source.busy=sum(jupyterhub_running_servers{instance=~"hub-.*"})'
    assert cli("check", "--dry-run", *flags(*given, busy)).code == 0


@pytest.mark.parametrize(
    ("platform", "choice", "namespace", "arrivals", "busy"),
    [
        ("arc", "preset.labels.cluster=east actuator.namespace=ci", "ci", 2, 10),
        ("agones", "preset.fleet=arena actuator.namespace=games", "games", 4, 30),
        ("jupyterhub", "preset.labels.instance=hub-b", None, 1, 7),
        ("celery", "preset.queue=mail", None, 0, 3),
        ("rabbitmq", "preset.labels.job=two", None, 0, 9),
    ],
)
def test_init_pins_one_place(cli, prometheus, file, platform, choice, namespace, arrivals, busy):
    refused = cli("init", prometheus.url, "--preset", platform)
    assert (refused.code, "several pools" in refused.err) == (2, True)
    result = cli("init", prometheus.url, "--preset", platform, *flags(*choice.split()))
    assert result.code == 0, result.err
    settings = load_settings(file)
    seen = last_minute(settings)
    assert (seen.arrivals["main"], seen.busy["main"]) == (arrivals, busy)
    assert settings.actuator.namespace == namespace
    assert cli("check", "--dry-run", "--config", file).code == 0


def test_init_asks_again_for_a_name_that_several_pools_have(cli, prometheus, file, monkeypatch):
    answers = iter(["linux", "2", "4", "3m", "0.4", "1m"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(answers))
    assert cli("init", prometheus.url, "--preset", "arc").code == 0
    settings = load_settings(file)
    assert (settings.actuator.namespace, settings.farm.servers) == ("test", 15)  # its maxRunners
    assert (settings.farm.servers_per_node, settings.farm.boot_time.seconds) == (4, 180)


def test_a_hub_s_file_shows_the_seats_of_a_node_even_unasked(cli, prometheus, file):
    cli("init", prometheus.url, "--preset", "jupyterhub", *flags("preset.labels.instance=hub-a"))
    assert "  servers_per_node: 1 " in file.read_text()


@pytest.mark.parametrize("kind", ["scrape", "prometheus"])
def test_a_fleet_is_read_in_its_own_namespace_or_not_at_all(prometheus, kind):
    page = "".join(f"{name}{{{labels}}} {value}\n" for name, labels, value in FLEETS(600))
    with Web(page) as web:
        source = {"kind": kind, "url": web.url if kind == "scrape" else prometheus.url}
        for namespace, busy, servers in (("games", 30, 35), ("staging", 0, 1)):
            given = {"source": source | {"refused": None}, "actuator": {"namespace": namespace}}
            seen = last_minute(Settings(preset=ARENA, **given))
            assert (seen.busy, seen.servers) == ({"main": busy}, {"main": servers})
        assert seen.arrivals.get("main", 0) == 0  # the allocations in `games` are not staging's
        with pytest.raises(DependencyError, match='namespace="staging"'):
            SOURCES[kind](Settings(preset=ARENA, source=source)).check(END)
