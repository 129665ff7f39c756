import json
import re
import subprocess

import pytest
import yaml

from tests.support.environment import POOLWRIGHT, ROOT, tool
from tests.support.network import free_port, wait_for
from tests.support.prometheus import Prometheus

CASES = ROOT / "deploy/prometheus/alerts.test.yaml"
RULES = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yaml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((ROOT / "deploy/grafana/poolwright.json").read_text())
PANELS = [panel for panel in DASHBOARD["panels"] if panel["type"] != "row"]


def test_the_alert_cases_pass():
    result = subprocess.run([tool("promtool"), "test", "rules", CASES], capture_output=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_each_alert_has_a_case_that_fires_and_a_runbook():
    groups = yaml.safe_load(CASES.read_text())["tests"]
    cases = [case for group in groups for case in group["alert_rule_test"]]
    names = {rule["alert"] for rule in RULES}
    assert {case["alertname"] for case in cases if case.get("exp_alerts")} == names
    assert (
        set(re.findall(r"^## (Poolwright\w+)", (ROOT / "docs/alerts.md").read_text(), re.M))
        == names
    )


def test_each_panel_has_a_unit_and_a_description_and_obeys_the_variables():
    assert [each["name"] for each in DASHBOARD["templating"]["list"]] == ["datasource", "instance"]
    for panel in PANELS:
        assert panel["description"]
        assert panel["fieldConfig"]["defaults"]["unit"]
        assert panel["datasource"]["uid"] == "${datasource}"
        for query in (target["expr"] for target in panel["targets"]):
            assert query.count("poolwright_") == query.count('instance=~"$instance"') > 0


@pytest.fixture
def demo():
    address = f"127.0.0.1:{free_port()}"
    command = [*POOLWRIGHT, "demo", "--speed=28800", f"--set=server.listen={address}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        yield address
        process.kill()


def test_every_query_finds_data_in_a_prometheus_that_scrapes_the_demo(demo, tmp_path):
    variable = DASHBOARD["templating"]["list"][1]["query"]
    metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable).groups()
    with Prometheus(tmp_path, [demo]) as prometheus:
        instance = wait_for(lambda: prometheus.query(metric))[0]["metric"][label]
        # An alert is empty while all is well, so its selectors are tried one by one.
        queries = {each for rule in RULES for each in re.findall(r"\w+{.*?}", rule["expr"])}
        queries |= {
            re.sub(r"\$__\w+", "1m", target["expr"].replace("$instance", instance))
            for panel in PANELS
            for target in panel["targets"]
        }

        def has_data(query):
            return any(series["value"][1] != "NaN" for series in prometheus.query(query))

        def all_answered():
            queries.difference_update(list(filter(has_data, queries)))
            return not queries

        try:
            wait_for(all_answered)
        finally:
            assert queries == set()
