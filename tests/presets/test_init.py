"""`poolwright init`, on a real Prometheus with a made-up past."""

import subprocess
import sys

import pytest
import yaml

from poolwright.discovery.settings_file import render
from poolwright.settings.load import load_settings
from tests.presets.pages import END, agones, arc, past
from tests.support.environment import ROOT
from tests.support.network import free_port
from tests.support.prometheus import Prometheus
from tests.support.web import Web


def others(at):
    for name in ("premium", "basic"):
        yield "jobs_arrived_total", f'class="{name}"', at
    for queue in ("1.50", "celeryev.1234"):
        for gauge in ("messages_ready", "messages_unacked", "consumers"):
            yield f"rabbitmq_queue_{gauge}", f'queue="{queue}",vhost="shop"', 40


def pods(at):
    yield "kube_pod_created", 'pod="mail-7d9f-x2"', 1000
    yield "kube_pod_status_ready_time", 'pod="mail-7d9f-x2"', 1025


@pytest.fixture(scope="module")
def prometheus(tmp_path_factory):
    history = past({"a": arc, "b": agones, "c": others})
    history += "".join(f"{name}{{{labels}}} {value} {END}\n" for name, labels, value in pods(0))
    with Prometheus(tmp_path_factory.mktemp("init"), history=history) as server:
        yield server


@pytest.fixture(autouse=True)
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("time.time", lambda: END + 1.0)
    return tmp_path / "poolwright.yaml"


def written(result, file):
    assert result.code == 0, result.err
    assert result.out.endswith("poolwright replay --config poolwright.yaml\n")
    assert len(file.read_text().splitlines()) <= 20
    load_settings(file)
    return yaml.safe_load(file.read_text())


def test_it_measures_a_scale_set(cli, prometheus, file):
    result = cli("init", prometheus.url, "--preset", "arc")
    settings = written(result, file)
    assert settings["preset"] == {
        "name": "arc",
        "scale_set": "linux",
        "labels": {"namespace": "runners"},
    }
    assert settings["actuator"] == {"namespace": "runners"}
    assert settings["source"] == {"kind": "prometheus", "url": prometheus.url}
    assert (settings["farm"]["boot_time"], settings["farm"]["servers"]) == ("1m40s", 26)
    assert load_settings(file).farm.mean_job_length.seconds == pytest.approx(300, rel=0.1)
    assert "Prometheus has only 1h of this pool" in result.out


def test_it_measures_a_fleet(cli, prometheus, file):
    farm = written(cli("init", "--url", prometheus.url, "--name", "arena"), file)["farm"]
    assert (farm["boot_time"], farm["servers"], farm["mean_job_length"]) == ("40s", 70, "10m")


def test_flags_answer_the_questions(cli, prometheus, file):
    given = [
        "actuator.target=deployment/mail",
        "farm.server_cost_per_hour=0.4",
        "pool.goal.share=0.9",
    ]
    flags = [part for each in given for part in ("--set", each)]
    settings = written(cli("init", prometheus.address, "--preset", "rabbitmq", *flags), file)
    assert settings["preset"] == {"name": "rabbitmq", "queue": "1.50", "vhost": "shop"}
    assert (settings["farm"]["boot_time"], settings["farm"]["server_cost_per_hour"]) == ("25s", 0.4)
    assert settings["pool"] == {"goal": {"share": 0.9}}


def test_two_pools_get_lookahead_and_a_short_epoch(cli, prometheus, file):
    settings = written(cli("init", prometheus.url, "--preset", "two-pools"), file)
    assert settings["control"] == {"policy": "lookahead", "epoch": "1m"}


def test_a_query_of_ones_own_needs_no_platform(cli, prometheus, file):
    query = 'sum(gha_running_jobs{name="linux-x7k2q"}) # mine'
    settings = written(cli("init", prometheus.url, "--set", f"source.busy={query}"), file)
    assert (settings["source"]["busy"], settings["farm"]["servers"]) == (query, 20)


def test_on_a_terminal_it_asks_until_the_answers_are_good(cli, prometheus, file, monkeypatch):
    answers = iter([prometheus.url, "99", "linux", "1", "cheap", "0.25", "soon", "2m"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(answers))
    settings = written(cli("init"), file)
    assert (settings["preset"]["scale_set"], settings["farm"]["server_cost_per_hour"]) == (
        "linux",
        0.25,
    )
    assert settings["pool"] == {"goal": {"within": "2m"}}


def test_it_asks_again_for_a_target_that_the_daemon_would_refuse(
    cli, prometheus, file, monkeypatch
):
    answers = iter(["mail", "deploy/mail", "1", "30s"])
    monkeypatch.setattr(sys.stdin, "isatty", lambda: True)
    monkeypatch.setattr("typer.prompt", lambda *_, **__: next(answers))
    settings = written(cli("init", prometheus.url, "--preset", "rabbitmq"), file)
    assert (settings["actuator"]["target"], settings["farm"]["boot_time"]) == ("deploy/mail", "25s")


@pytest.mark.parametrize(
    ("platform", "why"), [("rabbitmq", "actuator.target"), ("arc", "set KUBECONFIG")]
)
def test_the_file_passes_a_dry_check_with_no_cluster(
    cli, prometheus, file, monkeypatch, platform, why
):
    monkeypatch.setenv("KUBECONFIG", str(file.parent / "none"))
    monkeypatch.delenv("KUBERNETES_SERVICE_HOST", raising=False)
    written(cli("init", prometheus.url, "--preset", platform), file)
    result = cli("check", "--dry-run", "--config", file)
    assert (result.code, result.err) == (0, ""), result.out
    assert (why in result.out, "actuator.kind" in result.out) == (True, False)


def test_secrets_stay_out_of_the_file(cli, prometheus, file):
    url = f"http://me:s3cret@{prometheus.address}"
    result = cli("init", url, "--preset", "arc", "--set", "source.headers={X-Key: s3cret}")
    assert written(result, file)["source"] == {
        "kind": "prometheus",
        "url": prometheus.url,
        "username": "me",
    }
    assert "s3cret" not in file.read_text() + result.out + result.err
    assert "POOLWRIGHT_SOURCE__PASSWORD" in result.err


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--name"),
        (["--preset", "agones"], "2. agones lobby"),
        (["--preset", "celery"], "no such pool"),
        (["--preset", "kafka"], "--preset must be"),
        (["--preset", "arc", "--set", "farm.sevrers=3"], "did you mean farm.servers"),
        (["--preset", "rabbitmq", "--set", "actuator.target=mail"], "write deployment/NAME"),
        (["--preset", "arc", "-o", "no/such/file.yaml"], "no such folder"),
    ],
)
def test_without_a_terminal_it_says_what_to_give(cli, prometheus, file, flags, message):
    result = cli("init", prometheus.url, *flags)
    assert (result.code, message in result.err, file.exists()) == (2, True, False), result.err


def test_an_existing_file_is_left_alone(cli, prometheus, file):
    file.write_text("mine")
    result = cli("init", prometheus.url, "--preset", "arc")
    assert (result.code, "--output" in result.err, file.read_text()) == (2, True, "mine")


def test_a_url_that_is_no_prometheus(cli, file):
    assert cli("init").code == 2
    assert cli("init", f"http://127.0.0.1:{free_port()}").code == 1
    with Web("<html>Sign in</html>") as web:
        assert "did not answer as Prometheus does" in cli("init", web.url).err
    assert not file.exists()


@pytest.mark.parametrize(
    "name",
    ["null", "no", "true", "010", "1e3", "1:30", "a: b", "a #b", "*a", "ä😀", "a:", "~", " a"],
)
def test_any_name_is_read_back(name, file):
    lines = {"preset.name": ("celery", ""), "preset.queue": (name, "a comment")}
    file.write_text(render(lines, ""), encoding="utf-8")
    assert load_settings(file).preset.queue == name


@pytest.mark.parametrize("module", ["discovery.interview", "settings.source"])
def test_a_new_process_can_begin_with(module):
    subprocess.run([sys.executable, "-c", f"import poolwright.{module}"], check=True, cwd=ROOT)
