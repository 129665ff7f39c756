"""The presets of ARC and Agones, whose controllers do not run here."""

import pytest
from pydantic import ValidationError

from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.scrape import ScrapeSource
from tests.presets.pages import END, START, agones, arc, joined, past
from tests.support.prometheus import Prometheus
from tests.support.web import Web


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    pages = {
        "a": arc,
        "b": lambda at: arc(3 * at, "linux-large-b4n9z"),
        "c": agones,
        # The runner template changes after half an hour, and a new listener starts.
        "d": lambda at: arc(at, "mac.os-2bcdf") if at < 1800 else (),
        "e": lambda at: arc(at - 1800, "mac.os-zz9wx") if at >= 1800 else (),
    }
    history = past(pages)
    with Prometheus(tmp_path_factory.mktemp("pages"), history=history) as server:
        yield server


def scraped(preset, page, server):
    with Web() as web:
        found = []
        source = ScrapeSource(
            Settings(preset=preset, source={"url": web.url}), lambda: 60 * len(found)
        )
        for at in range(0, END - START + 1, 60):
            web.body = "".join(f"{name}{{{labels}}} {value}\n" for name, labels, value in page(at))
            found.append(source.read(0))
    return found


def polled(preset, page, server):
    source = PrometheusSource(
        Settings(preset=preset, source={"kind": "prometheus", "url": server.url})
    )
    return [source.read(at) for at in range(START, END + 1, 60)]


def history(preset, page, server):
    source = PrometheusSource(
        Settings(preset=preset, source={"kind": "prometheus", "url": server.url})
    )
    return source.history(END, 60, (END - START) // 60)


every_way = pytest.mark.parametrize("read", [scraped, polled, history])


@every_way
def test_arc(prometheus, read):
    found = read({"name": "arc", "scale_set": "linux"}, arc, prometheus)
    assert [each.arrivals["main"] for each in found[-30:]] == [2] * 30
    last = found[-1]
    assert (last.busy, last.waiting, last.servers) == ({"main": 10}, {"main": 2}, {"main": 13})
    assert not any(each.partial or each.problems or each.busy_pods for each in found)


@pytest.mark.parametrize(
    ("name", "is_ours"),
    [
        ("linux", True),  # as on ARC's main branch
        ("linux-x7k2q", True),
        ("linux-large", False),
        ("linux-arm64", False),
        ("linux-large-x7k2q", False),
        ("linux-xxl64-x7k2q", False),
        ("my-linux-x7k2q", False),
    ],
)
def test_which_gauges_are_a_scale_set_s(name, is_ours):
    pages = joined(lambda at: arc(at, "linux-bbbbb"), lambda at: arc(at, name))
    with Web(
        "".join(f"{n}{{{labels}}} {v}\n" for n, labels, v in pages(600) if "name=" in labels)
    ) as web:
        settings = Settings(
            preset={"name": "arc", "scale_set": "linux"}, source={"url": web.url, "started": None}
        )
        assert ScrapeSource(settings).read(0).busy == {"main": 20 if is_ours else 10}


@pytest.mark.parametrize("read", [polled, history])
def test_a_scale_set_is_followed_across_a_change_of_its_suffix(prometheus, read):
    found = read({"name": "arc", "scale_set": "mac.os"}, None, prometheus)
    for each in (*found[10:25], *found[-20:]):
        assert (each.arrivals, each.busy, each.partial) == ({"main": 2}, {"main": 10}, False)
    # No spike: never more than two jobs for each minute that a reading covers.
    assert all(each.arrivals.get("main", 0) <= each.covered_seconds / 30 for each in found)


@every_way
def test_agones(prometheus, read):
    found = read({"name": "agones", "fleet": "arena"}, agones, prometheus)
    assert [(each.arrivals, each.rejected) for each in found[-30:]] == [
        ({"main": 4}, {"main": 1})
    ] * 30
    assert (found[-1].busy, found[-1].servers) == ({"main": 30}, {"main": 35})


def test_a_key_that_the_user_gives_wins():
    settings = Settings(
        preset={"name": "arc", "scale_set": "linux"},
        source={"waiting": None, "busy": "mine"},
        control={"min_write_interval": "2h"},
    )
    assert (settings.source.waiting, settings.source.busy) == (None, "mine")
    assert settings.control.min_write_interval.total_seconds() == 7200
    assert (settings.actuator.field, settings.single_use) == ("spec.minRunners", True)


RABBITMQ, CELERY = {"name": "rabbitmq", "queue": "q"}, {"name": "celery", "queue": "q"}


@pytest.mark.parametrize(
    ("preset", "source", "label"),
    [
        (RABBITMQ, {}, None),
        (RABBITMQ, {"busy": "sum by (pod) (jobs_running)"}, "pod"),
        (RABBITMQ, {"busy": "jobs_running", "pod_label": None}, None),
        (RABBITMQ, {"busy": 'sum(rabbitmq_queue_messages_unacked{queue="q"})'}, None),
        (CELERY, {"busy": "sum by (pod) (jobs_running)"}, "pod"),
        (CELERY, {"busy": 'sum(celery_worker_tasks_active{hostname=~"mail-.*"})'}, "hostname"),
        ({"name": "jupyterhub"}, {"busy": "jobs_running"}, "pod"),
    ],
)
def test_the_pod_label_goes_with_the_busy_gauge(preset, source, label):
    assert Settings(preset=preset, source=source).source.pod_label == label


@pytest.mark.parametrize(
    ("target", "field", "interval"),
    [
        ("autoscalingrunnersets.actions.github.com/other", "spec.minRunners", 1800),
        ("deployment/spare-nodes", None, 0),
    ],
)
def test_the_field_and_its_interval_go_with_the_type_of_target(target, field, interval):
    settings = Settings(preset={"name": "arc", "scale_set": "linux"}, actuator={"target": target})
    assert (settings.actuator.field, settings.control.min_write_interval.seconds) == (
        field,
        interval,
    )


def test_a_name_cannot_change_the_query():
    queue = 'a"} or other{queue_name="b'
    with Web('celery_queue_length{queue_name="a"} 1\nother{queue_name="b"} 2\n') as web:
        web.body += 'celery_queue_length{queue_name="a\\"} or other{queue_name=\\"b"} 3\n'
        settings = Settings(preset={"name": "celery", "queue": queue}, source={"url": web.url})
        assert ScrapeSource(settings).read(0).waiting == {"main": 3}


@pytest.mark.parametrize(
    ("preset", "message"),
    [
        ({"name": "arc"}, "arc needs preset.scale_set"),
        ({"name": "arc", "scale_set": "../secrets/x"}, "name of a Kubernetes object"),
        ({"name": "celery", "queue": "a", "vhost": "b"}, "goes with preset.name: rabbitmq"),
        ({"queue": "a"}, "goes with preset.name: rabbitmq or celery"),
        ({"name": "jupyterhub", "labels": {'a="b"} or c{d': "e"}}, "a label's name"),
        ({"labels": {"namespace": "a"}}, "needs preset.name"),
        ({"name": "rabbitmq", "queue": "a\nb"}, "one line"),
    ],
)
def test_wrong_keys_are_named(preset, message):
    with pytest.raises(ValidationError, match=message):
        Settings(preset=preset)
