"""The presets of ARC and Agones, whose controllers do not run here.

The pages have the names and labels that their source code gives its metrics.
"""

import pytest
from pydantic import ValidationError

from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.scrape import ScrapeSource
from tests.presets.pages import END, START, agones, arc, past
from tests.support.prometheus import Prometheus
from tests.support.web import Web


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    history = past({"a": arc, "b": lambda at: arc(3 * at, "windows"), "c": agones})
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
        ({"name": "rabbitmq", "queue": "a\nb"}, "one line"),
    ],
)
def test_wrong_keys_are_named(preset, message):
    with pytest.raises(ValidationError, match=message):
        Settings(preset=preset)
