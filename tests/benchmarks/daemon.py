"""The daemon's memory over 100,000 epochs, and the cost of polling a large page. Linux only."""

import json
import re
import subprocess
import tempfile
import time
import urllib.request
from pathlib import Path

import httpx2
from prometheus_client.parser import text_string_to_metric_families

from poolwright.settings import Settings
from poolwright.sources.scrape import ScrapeSource
from tests.support.daemon import flags
from tests.support.environment import POOLWRIGHT
from tests.support.network import free_port, get
from tests.support.web import Dispatcher, Web, counters

EPOCHS = 100_000
LIVE_EPOCHS = 3000
SERIES = 50_000


def mebibytes(process, field):
    status = Path(f"/proc/{process.pid}/status").read_text()
    return int(re.search(rf"{field}:\s*(\d+) kB", status)[1]) / 1024


def memory(work, epochs, arguments):
    """Watch the daemon's own process, whose /metrics is read all the while."""
    listen = f"127.0.0.1:{free_port()}"
    command = [*POOLWRIGHT, "run", "--json", "--set", f"server.listen={listen}", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as daemon:
        try:
            decided = (line for line in daemon.stdout if json.loads(line)["kind"] == "epoch")
            for epoch in range(1, epochs + 1):
                next(decided)
                if epoch % 100 == 0:
                    assert get(f"http://{listen}/metrics").status == 200
                if epoch == epochs // 10:
                    early = mebibytes(daemon, "VmRSS")
            late, peak = mebibytes(daemon, "VmRSS"), mebibytes(daemon, "VmHWM")
        finally:
            daemon.kill()
    return (
        f"Daemon memory, {epochs:,} epochs {work}",
        f"{early:.1f} MiB after a tenth",
        f"{late:.1f} MiB at the end, {peak:.1f} at most",
        "110 MiB at most, and flat (within 2 MiB)",
        peak <= 110 and late - early <= 2,
    )


def memory_on_a_trace(policy):
    settings = flags({"control.epoch": "20s", "control.policy": policy})
    return memory(f"of a trace, {policy}", EPOCHS, ["--dry-run", "--trace", "example", *settings])


def memory_when_live():
    with Dispatcher(3e5, 2.5e5) as page, Web() as hook, tempfile.TemporaryDirectory() as folder:
        settings = {
            "source.url": page.url,
            "actuator.kind": "webhook",
            "actuator.url": hook.url,
            "control.epoch": "1ms",
            "farm.mean_job_length": "1ms",
            "state.file": f"{folder}/state.json",
        }
        return memory("of scraping, posting and saving", LIVE_EPOCHS, flags(settings))


def fastest(*works, repeats=30):
    times = [[] for _ in works]
    for _ in range(repeats):  # in turns, so that a drifting machine treats them alike
        for work, taken in zip(works, times, strict=True):
            start = time.perf_counter()
            work()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def polling():
    lines = [
        f'http_requests_total{{path="/api/v1/item/{n}",method="GET",code="200"}} {n * 7}\n'
        for n in range(SERIES)
    ]
    lines.insert(SERIES // 2, counters(1000, 2000))
    page = "".join(lines)
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with Web(page.encode()) as web, httpx2.Client(trust_env=False) as client:
        source = ScrapeSource(Settings(source={"url": web.url}))

        def find(body):
            assert len(re.findall(rb"jobs_arrived_total.*", body)) == 2

        ours, same_client, bare_client = fastest(
            lambda: source.read(0),
            lambda: find(client.get(web.url).content),
            lambda: find(opener.open(web.url).read()),
        )
    (parsing,) = fastest(lambda: list(text_string_to_metric_families(page)), repeats=1)
    return (
        f"Poll of a page of {SERIES:,} series",
        f"fetch and find two lines: {same_client * 1000:.1f} ms with the same HTTP client, "
        f"{bare_client * 1000:.1f} ms with urllib; parse it all: {parsing * 1000:,.0f} ms",
        f"{ours * 1000:.1f} ms, {ours / same_client:.1f} times the first",
        "At most twice the first",
        ours <= 2 * same_client,
    )


def measure():
    return [*map(memory_on_a_trace, ("optimal", "lookahead")), memory_when_live(), polling()]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
