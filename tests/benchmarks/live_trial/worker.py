"""One server: a Celery worker that boots, and then sleeps for the length of each job.

Workers are forked from a process that has imported this module, so that they start cheaply.
"""

import gc
import os
import warnings

import celery.apps.worker
import celery.worker.strategy  # noqa: F401
from celery import Celery, bootsteps, signals
from celery.exceptions import SecurityWarning
from kombu.asynchronous import set_event_loop

_WORKER = {
    "pool": "solo",
    "concurrency": 1,
    "quiet": True,
    "without_gossip": True,
    "without_mingle": True,
    "without_heartbeat": True,
}


def _app(broker_url):
    app = Celery(broker=broker_url)
    app.conf.update(
        task_acks_late=True,
        worker_prefetch_multiplier=1,
        worker_enable_remote_control=False,
        broker_heartbeat=0,  # a solo worker sends none during a job, and would be cut off
    )
    return app


def serve(broker_url, queue, clock, ready_at, journal):
    """Each line of `journal` is this process, what it did, the job, and the time."""
    warnings.simplefilter("ignore", SecurityWarning)  # about running as root
    app, file = _app(broker_url), os.open(journal, os.O_WRONLY | os.O_APPEND)

    def note(event, job=0):
        os.write(file, f"{os.getpid()} {event} {job} {clock.now()}\n".encode())

    @app.task(name="job")
    def job(number, length):
        end, done = clock.now() + length, journal.with_suffix(f".{number}")
        if done.exists():  # its worker was removed before it could acknowledge
            return
        note("start", number)
        clock.sleep_until(end)
        done.touch()
        note("end", number)

    class Boot(bootsteps.StartStopStep):
        requires = ("celery.worker.consumer.tasks:Tasks",)

        def start(self, consumer):
            assert app.backend  # it is slow to load, and the first job would wait for it
            clock.sleep_until(ready_at)

    app.steps["consumer"].add(Boot)
    signals.worker_ready.connect(lambda **_: note("ready"), weak=False)
    app.Worker(queues=[queue], **_WORKER).start()


_app("amqp://127.0.0.1").WorkController(**_WORKER)  # never started; it loads what a worker needs
set_event_loop(None)  # workers that shared its poller would wake one another
gc.freeze()
