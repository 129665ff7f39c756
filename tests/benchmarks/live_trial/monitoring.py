"""A real Prometheus that holds RabbitMQ's metrics in the trial's time."""

import json
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

from tests.support.network import get
from tests.support.prometheus import Prometheus

SCRAPE_SECONDS = 15
STATISTICS_SECONDS = 5  # how often RabbitMQ refreshes its gauges, by default
PREFIX = "rabbitmq_detailed_queue_"
_FAMILIES = ("queue_coarse_metrics", "queue_consumer_count", "queue_exchange_metrics")


@contextmanager
def serving(answer):
    """Yields the host and port of a server that replies with `answer(body)`."""

    class Handler(BaseHTTPRequestHandler):
        def reply(self):
            text = answer(self.rfile.read(int(self.headers["Content-Length"] or 0))) or ""
            with suppress(ConnectionError):  # Prometheus gives up on a slow scrape
                self.send_response(200)
                self.send_header("Content-Length", str(len(text)))
                self.end_headers()
                self.wfile.write(text.encode())

        do_GET = do_POST = reply

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def monitoring(folder, broker, now, speed, queue, past):
    """Prometheus cannot run fast, so a relay puts the time `now()` on each sample that it scrapes.

    `past` is the history of `queue`: rows of time, arrivals so far, busy, waiting and servers.
    """
    page = f"http://{broker.metrics}/metrics/detailed?family=" + "&family=".join(_FAMILIES)

    def stamped(_):
        time = now()
        lines = get(page).text.splitlines() if time else []
        return "".join(f"{each} {time * 1000:.0f}\n" for each in lines if each.startswith(PREFIX))

    with serving(stamped) as relay:
        interval = f"{1000 * SCRAPE_SECONDS / speed:.0f}ms"
        prometheus = Prometheus(folder, [relay], interval=interval, history=_history(queue, past))
        file = folder / "prometheus" / "config.yaml"
        long_ago = {"storage": {"tsdb": {"out_of_order_time_window": "100y"}}}
        config = json.loads(file.read_text()) | long_ago
        config["scrape_configs"][0]["metric_relabel_configs"] = [
            {"action": "labeldrop", "regex": "job|instance"}  # the history has neither
        ]
        file.write_text(json.dumps(config))
        with prometheus:
            yield prometheus


def _history(queue, past):
    names = ("exchange_messages_published_total", "messages_unacked", "messages_ready", "consumers")
    return "".join(
        f'{PREFIX}{name}{{vhost="/",queue="{queue}"}} {row[column]} {row[0]:.3f}\n'
        for column, name in enumerate(names, 1)
        for row in past
    )
