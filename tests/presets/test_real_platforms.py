"""The presets on the real RabbitMQ, Celery and JupyterHub, by scrape and through Prometheus."""

import time
from contextlib import suppress

import pytest
import yaml

from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.table import SOURCES
from tests.presets import platforms
from tests.support.network import get, post, wait_for
from tests.support.prometheus import Prometheus

QUEUE = 'mail "out" \\ {köln}'


class Watcher:
    """Polls a source, and adds up its arrivals."""

    def __init__(self, preset, kind, url, **source):
        settings = Settings(preset=preset, source={"kind": kind, "url": url, **source})
        self.source, self.arrivals, self.last = SOURCES[kind](settings), 0, None

    def poll(self):
        try:
            self.last = self.source.read(time.time())
            self.arrivals += self.last.arrivals.get("main", 0)
        except DependencyError as error:
            self.last = error
        return self

    def shows(self, arrivals, **gauges):
        return (
            not isinstance(self.last, DependencyError)
            and not self.last.problems
            and self.last.covered_seconds > 0
            and self.arrivals == pytest.approx(arrivals)
            and all(getattr(self.last, name) == {"main": n} for name, n in gauges.items())
        )


def until_all_show(watchers, arrivals, **gauges):
    waiting = list(watchers)

    def done():
        time.sleep(0.2)
        waiting[:] = [
            w for w in watchers if not w.poll().shows(arrivals, **gauges) and w in waiting
        ]
        return not waiting

    with suppress(AssertionError):
        wait_for(done)
    assert [(each.arrivals, each.last) for each in waiting] == []


def init(cli, folder, prometheus):
    result = cli("init", prometheus.url, "-o", folder / "poolwright.yaml")
    assert result.code == 0, result.err
    return yaml.safe_load((folder / "poolwright.yaml").read_text())


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with platforms.rabbitmq(tmp_path_factory.mktemp("rabbitmq")) as running:
        yield running


def test_rabbitmq(broker, tmp_path, cli):
    amqp = pytest.importorskip("amqp")
    preset, page = {"name": "rabbitmq", "queue": QUEUE}, f"http://{broker.metrics}/metrics"
    address = broker.url.split("@")[1].rstrip("/")
    families = ("queue_coarse_metrics", "queue_consumer_count", "queue_exchange_metrics")
    scraping = {"metrics_path": "/metrics/detailed", "params": {"family": families}}
    with (
        amqp.Connection(address) as connection,
        Prometheus(tmp_path, [broker.metrics], interval="500ms", scraping=scraping) as prometheus,
    ):
        channel = connection.channel()
        for name in (QUEUE, "other"):
            channel.queue_declare(name, durable=True, auto_delete=False)
        watchers = [
            Watcher(preset, "scrape", f"{page}/per-object"),
            Watcher(preset, "prometheus", prometheus.url),
        ]
        until_all_show(watchers, 0, busy=0, waiting=0, servers=0)
        for name in [QUEUE] * 7 + ["other"] * 5:
            with amqp.Connection(address) as brief:  # whose counts must outlive it
                brief.channel().basic_publish(amqp.Message("job"), routing_key=name)
        until_all_show(watchers, 7, busy=0, waiting=7)
        channel.basic_qos(0, 2, False)
        channel.basic_consume(QUEUE, callback=lambda message: None)
        until_all_show(watchers, 7, busy=2, waiting=5, servers=1)
        channel.queue_delete("other")
        wait_for(lambda: len(prometheus.query("rabbitmq_detailed_queue_messages_ready")) == 1)
        assert init(cli, tmp_path, prometheus)["preset"] == preset
    with amqp.Connection(address) as connection:
        connection.channel().queue_delete(QUEUE)


@pytest.mark.parametrize(("queue", "sends_events"), [("celery", False), ("mail", True)])
def test_celery(broker, tmp_path, cli, queue, sends_events):
    celery = pytest.importorskip("celery")
    preset = {"name": "celery", "queue": queue}
    with (
        platforms.celery(tmp_path, broker, queue) as exporter,
        # The exporter asks the workers at each scrape, and waits two seconds for their answers.
        Prometheus(tmp_path, [exporter], interval="3s") as prometheus,
        celery.Celery(broker=broker.url, set_as_current=False) as sender,
    ):
        sender.conf.task_send_sent_event = sends_events
        watchers = [
            Watcher(preset, "scrape", f"http://{exporter}/metrics"),
            Watcher(preset, "prometheus", prometheus.url),
        ]
        until_all_show(watchers, 0, busy=0, waiting=0, servers=1)
        for _ in range(5):
            sender.send_task("hold", [str(tmp_path / "done")], queue=queue)
        until_all_show(watchers, 5, busy=2, waiting=3)
        assert [each.last.busy_pods for each in watchers] == [{"worker-0": 2}] * 2
        written = init(cli, tmp_path, prometheus)
        assert (written["preset"], written["farm"]["slots_per_server"]) == (preset, 2)


def test_jupyterhub(tmp_path, cli):
    preset, token = {"name": "jupyterhub"}, platforms.HUB_TOKEN
    scraping = {"metrics_path": "/hub/metrics", "authorization": {"credentials": token}}
    with (
        platforms.jupyterhub(tmp_path) as hub,
        Prometheus(tmp_path, [hub], interval="500ms", scraping=scraping) as prometheus,
    ):
        page, headers = f"http://{hub}/hub/metrics", {"Authorization": f"token {token}"}
        with pytest.raises(DependencyError, match="credentials"):
            Watcher(preset, "scrape", page).source.check(0)
        watchers = [
            Watcher(preset, "scrape", page, bearer_token=token),
            Watcher(preset, "prometheus", prometheus.url),
        ]
        until_all_show(watchers, 0, busy=0)
        statuses = []
        for user in (f"http://{hub}/hub/api/users/{name}" for name in "abc"):
            post(user, headers=headers)
            statuses.append(post(f"{user}/server", headers=headers).status)
        assert statuses[2] == 429  # past the hub's own limit, which more seats would not help
        until_all_show(watchers, 2, busy=2)
        get(f"http://{hub}/hub/api/users/a/server", "DELETE", headers=headers)
        until_all_show(watchers, 2, busy=1)
        assert init(cli, tmp_path, prometheus)["preset"] == preset
