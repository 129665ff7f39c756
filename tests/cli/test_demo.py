import json
import re
import signal
import subprocess
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from poolwright.daemon.telemetry.metrics import METRICS
from poolwright.demo import demo_parts
from poolwright.settings.load import load_settings
from tests.support.environment import POOLWRIGHT, ROOT
from tests.support.network import get, wait_for

QUICK = ("demo", "--json", "--speed", "1e12", "--set", "server.listen=127.0.0.1:0")
ONE_POOL_ONLY = {
    "waiting_jobs",
    "expected_mean_wait_seconds",
    "expected_late_ratio",
    "expected_idle_servers",
    "expected_cost_per_hour",
    *(name for name in METRICS if name.startswith("score_")),
}


def missing(url):
    return METRICS.keys() - re.findall(r"\npoolwright_(\w+)", get(url).text)


@pytest.fixture(autouse=True)
def one_start(monkeypatch):
    """The demo starts at the present hour, and its demand depends on the hour."""
    monkeypatch.setattr("poolwright.demo.time", SimpleNamespace(time=lambda: 1_750_000_000))


def epochs(result):
    assert result.code == 0, result.err
    return [each for each in map(json.loads, result.out.splitlines()) if each["kind"] == "epoch"]


def test_the_sizes_follow_the_day_on_a_farm_of_the_given_size(cli):
    decisions = epochs(cli(*QUICK, "--epochs", 24, "--set", "farm.servers=400"))
    totals = [each["premium_servers"] + each["basic_servers"] for each in decisions]
    assert len(totals) == 24
    assert 100 < min(totals) < 0.75 * max(totals) <= 300
    assert any(each["premium_servers"] for each in decisions)
    seen = [each["inputs"] for each in decisions[1:]]
    refused, arrived = (
        sum(each[f"basic_{key}"] for each in seen) for key in ("rejected", "arrivals")
    )
    assert refused < 0.03 * arrived


@pytest.mark.parametrize("asked", [["--one-pool"], ["--set", "pool.single_use=true"]])
def test_it_shows_one_pool_too(cli, asked):
    decisions = epochs(cli(*QUICK, "--epochs", 30, *asked))
    assert len(decisions) == 30
    assert all(0 < each["servers"] < 200 for each in decisions[1:])


def test_it_leaves_a_configured_state_file_and_actuator_alone(cli, tmp_path):
    state = tmp_path / "state.json"
    real = ("--set", f"state.file={state}", "--set", "actuator.kind=kubernetes")
    pools = ("--set", "actuator.premium=deployment/a", "--set", "actuator.basic=deployment/b")
    assert len(epochs(cli(*QUICK, "--epochs", 2, *real, *pools))) == 2
    assert not state.exists()


def test_a_farm_too_large_to_simulate_is_refused(cli):
    result = cli(*QUICK, "--set", "farm.slots_per_server=100000")
    assert (result.code, result.out) == (2, "")
    assert "farm.slots_per_server" in result.err


@contextmanager
def running(*words):
    """The process, and the address of its page."""
    command = [*POOLWRIGHT, *words, "--set", "server.listen=127.0.0.1:0"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, text=True, **pipes) as demo:
        try:
            line = next(line for line in demo.stderr if "http" in line)
            yield demo, re.search(r"http\S+/(?= )", line)[0]
        finally:
            demo.kill()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_it_serves_every_metric_until_stopped(number):
    with running("demo", "--speed", "36000") as (demo, url):
        assert "premium" in demo.stdout.readline()
        wait_for(lambda: "<svg" in get(url).text)
        wait_for(lambda: missing(f"{url}metrics") == ONE_POOL_ONLY)
        demo.send_signal(number)
        assert not re.search("Traceback|{", "".join(demo.communicate(timeout=30)))
        assert demo.returncode == 0


def test_make_run_opens_on_one_pool_beside_a_stock_rule_and_links_to_two_pools():
    words = re.search(r"/poolwright (demo.*)", (ROOT / "Makefile").read_text())[1].split()
    with running(*words) as (_, url):
        shown = wait_for(lambda: (found := json.loads(get(f"{url}status").text))["score"] and found)
        assert shown["score"]["estimated"] is False
        assert "each hour at :00" in "".join(shown["recurring"])
        page = get(url).text
        assert ("An HPA at" in page, "premium" in page) == (True, False)
        link = re.search(r'href="([^"]+)">See the paper', page)[1]
        wait_for(lambda: "Servers we set, premium" in get(url + link).text)


def test_both_sides_of_the_score_have_the_same_jobs():
    settings, parts = demo_parts(load_settings(defaults={"pool": {}}), None, None)
    now = parts.clock.now() + 7200
    (arrivals,) = parts.comparison.run_until(now).arrivals
    assert parts.source.read(now).arrivals == {settings.pool_names[0]: arrivals}
    assert arrivals > 100
