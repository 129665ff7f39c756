"""The path of docs/deploying.md: its dispatcher, as printed, with the daemon beside it."""

import re
import subprocess
import sys

import pytest

from tests.support.daemon import Daemon, flags
from tests.support.environment import ROOT
from tests.support.network import free_port, get, wait_for

# What the page leaves to the reader: basic jobs find no server, and premium jobs run for good.
REST_OF_THE_DISPATCHER = """
import itertools, threading, time
from types import SimpleNamespace as Thing

def find_free_server(job):
    if job.tier == "premium":
        return Thing(pool="premium", run=lambda job: time.sleep(600))

input()
for tier in itertools.chain(["premium"] * 7, itertools.repeat("basic")):
    threading.Thread(target=dispatch, args=[Thing(tier=tier)], daemon=True).start()
    time.sleep(0.01)
"""


@pytest.fixture
def dispatcher():
    page, port = (ROOT / "docs" / "deploying.md").read_text(), free_port()
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    assert "start_http_server(8080)" in code
    code = code.replace("(8080)", f"({port}, '127.0.0.1')") + REST_OF_THE_DISPATCHER
    with subprocess.Popen([sys.executable, "-c", code], stdin=subprocess.PIPE) as process:
        try:
            url = f"http://127.0.0.1:{port}/metrics"
            wait_for(lambda: get(url).status == 200)
            selectors = re.findall(r"^    (\w+_(?:rejected|busy)): (.*)", page, re.MULTILINE)
            yield process, {"source.url": url} | {f"source.{k}": text for k, text in selectors}
        finally:
            process.kill()


def test_check_passes_before_the_first_job_and_a_dry_run_sees_each_series(
    dispatcher, cli, tmp_path
):
    process, settings = dispatcher
    checked = cli("check", *flags(settings))
    assert (checked.code, checked.out.count(": 0 in 1 series")) == (0, 6)
    settings |= {"source.poll": "300ms", "farm.mean_job_length": "1s"}
    with Daemon(tmp_path, settings, "--dry-run") as daemon:
        daemon.until(lambda: any("first decision comes" in log["event"] for log in daemon.logs()))
        process.stdin.write(b"\n")
        process.stdin.flush()
        decision = daemon.until(daemon.decisions)[0]
        assert any("set your own" in log["event"] for log in daemon.logs())
    assert decision["reason"].startswith("provisional")
    assert (decision["inputs"]["premium_busy"], decision["inputs"]["basic_busy"]) == (7, 0)
    assert decision["inputs"]["basic_rejected"] > 30
    assert decision["premium_servers"] >= 7
