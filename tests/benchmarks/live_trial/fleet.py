"""The platform behind the webhook: it starts and stops worker processes, and keeps their record."""

import math
import multiprocessing
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

from tests.benchmarks.live_trial import worker

_FORKS = multiprocessing.get_context("forkserver")
_FORKS.set_forkserver_preload([worker.__name__])


@dataclass
class Server:
    process: multiprocessing.Process
    asked: float
    ready: float = math.inf
    gone: float = math.inf
    busy: bool = False
    drained: bool = False


class Fleet:
    """A shrink cancels the newest boots, then removes idle workers, then drains busy ones.

    As on Kubernetes, and unlike in replay, a draining worker is never taken back.
    """

    def __init__(self, folder, broker_url, queue, clock, boot_seconds):
        self._clock, self._boot, self._worker = clock, boot_seconds, (broker_url, queue, clock)
        self._path = folder / f"{queue}.journal"
        self._journal = self._path.open("x+")
        self._thread, self._resizes, self._kept = ThreadPoolExecutor(1), [], []
        self.servers = {}  # all that there ever were, by process id
        self.starts, self.ends = {}, {}  # by job
        self.restarts = 0

    def resize(self, size):
        """Returns at once, as a platform's API does."""
        self._resizes.append(self._thread.submit(self._resize, size, self._clock.now()))

    def close(self):
        self._thread.shutdown()
        died = [each.process.pid for each in self._kept if not each.process.is_alive()]
        for server in self.servers.values():
            server.process.kill()
        with self._journal:
            self._read_journal()
        for each in self._resizes:
            each.result()
        assert not died, f"workers died: {died}"

    def _resize(self, size, asked):
        while len(self._kept) > size:
            self._read_journal()
            self._remove(min(self._kept, key=lambda each: (each.busy, -each.ready, -each.asked)))
        while len(self._kept) < size:
            arguments = (*self._worker, asked + self._boot, self._path)
            process = _FORKS.Process(target=worker.serve, args=arguments, daemon=True)
            process.start()
            self._kept.append(Server(process, asked))
            self.servers[process.pid] = self._kept[-1]

    def _remove(self, server):
        self._kept.remove(server)
        if server.busy:
            server.drained = True
            server.process.terminate()  # Celery finishes the job first
        else:
            server.process.kill()
            server.gone = self._clock.now()

    def _read_journal(self):
        for line in self._journal.readlines():
            pid, event, job, time = line.split()
            server, job, time = self.servers[int(pid)], int(job), float(time)
            server.busy = event == "start"
            if event == "ready":
                server.ready = time
            elif event == "start":
                self.restarts += job in self.starts
                self.starts[job] = time
            else:
                self.ends[job] = time
                if server.drained:
                    server.gone = time
