"""One arm of the trial: a queue, its jobs and its workers."""

import json
import math
from urllib.parse import urlencode

import numpy as np
from celery import Celery

from tests.benchmarks.live_trial.fleet import Fleet
from tests.benchmarks.live_trial.monitoring import PREFIX
from tests.benchmarks.live_trial.stretch import BOOT_SECONDS, RENT, STOCK, WAIT_COST, Figures
from tests.support.network import get, post

_STOCK_PERIOD = 15


def declare(broker, queue):
    with Celery(broker=broker.url) as app, app.connection() as connection:
        app.amqp.queues[queue](connection).declare()


class Arm:
    def __init__(self, folder, broker, name, clock, stretch):
        self.name, self._broker, self._clock, self._stretch = name, broker, clock, stretch
        self.fleet = Fleet(folder, broker.url, name, clock, BOOT_SECONDS)
        self._jobs, self._sent, self.writes = stretch.jobs(), [], []

    def webhook(self, body):
        self.writes.append(self._clock.now())
        self.fleet.resize(json.loads(body)["servers"])

    def send_jobs(self):
        with Celery(broker=self._broker.url) as app, app.producer_or_acquire() as producer:
            for number, (time, length) in enumerate(self._jobs):
                self._clock.sleep_until(time)
                self._sent.append(self._clock.now())
                app.send_task("job", (number, length), queue=self.name, producer=producer)

    def follow_stock_rule(self, prometheus, webhook):
        """The HPA's rule, written apart from replay's, on a query such as KEDA would make."""
        query = f'sum({{__name__=~"{PREFIX}messages_(ready|unacked)",queue="{self.name}"}})'
        clock, size, wishes = self._clock, 0, []
        for due in np.arange(self._stretch.begin, self._stretch.end, _STOCK_PERIOD).tolist():
            clock.sleep_until(due)
            asked = urlencode({"query": query, "time": clock.now()})
            found = json.loads(get(f"{prometheus.url}/api/v1/query?{asked}").text)["data"]["result"]
            need = float(found[0]["value"][1]) / STOCK["target"] if found else size
            wish = size if abs(need - size) <= STOCK["tolerance"] * size else math.ceil(need)
            wishes = [*wishes, wish][-STOCK["window"] // _STOCK_PERIOD :]
            size = max(wish, min(max(wishes), size))
            assert post(webhook, json.dumps({"servers": size})).status == 200

    def figures(self):
        """As replay counts them: a job that never started has waited until the end."""
        fleet, (start, end) = self.fleet, self._stretch

        def hours(spans):
            return sum(max(min(last, end) - max(first, start), 0) for first, last in spans) / 3600

        waits = [
            min(fleet.starts.get(number, end), end) - sent
            for number, sent in enumerate(self._sent)
            if self._jobs[number][0] >= start
        ]
        powered = hours((each.asked, each.gone) for each in fleet.servers.values())
        busy = hours((time, fleet.ends.get(number, end)) for number, time in fleet.starts.items())
        waste = RENT * (powered - busy) + WAIT_COST * sum(waits) / 3600
        p95 = np.percentile(waits, 95, method="inverted_cdf")
        return Figures(np.mean(waits), p95, powered, powered - busy, waste)

    def timing_errors(self):
        """Seconds of the trial's time by which things came late, in the scored hours."""
        fleet, jobs, start = self.fleet, self._jobs, self._stretch.start
        servers = [each for each in fleet.servers.values() if start < each.ready < math.inf]
        sends = zip(self._sent, jobs, strict=True)
        return {
            "sends": [sent - time for sent, (time, _) in sends if time >= start],
            "boots": [each.ready - each.asked - BOOT_SECONDS for each in servers],
            "job ends": [
                end - fleet.starts[number] - jobs[number][1]
                for number, end in fleet.ends.items()
                if end > start
            ],
        }
