import json
import re
import subprocess

import pytest
import yaml

from poolwright.operator.routes import METRICS as OPERATOR_METRICS
from tests.support.daemon import Daemon
from tests.support.environment import POOLWRIGHT, ROOT, tool
from tests.support.network import free_port, wait_for
from tests.support.prometheus import Prometheus
from tests.support.web import Dispatcher

CASES = ROOT / "deploy/prometheus/alerts.test.yaml"
RULES = yaml.safe_load((ROOT / "deploy/prometheus/alerts.yaml").read_text())["groups"][0]["rules"]
DASHBOARD = json.loads((ROOT / "deploy/grafana/poolwright.json").read_text())
VARIABLES = {each["name"]: each["query"] for each in DASHBOARD["templating"]["list"]}
ONE_FARM = 'instance=~"$instance", pool_namespace=~"$pool_namespace", scaled_pool=~"$scaled_pool"'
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
    assert list(VARIABLES) == ["datasource", "instance", "pool_namespace", "scaled_pool", "pool"]
    for panel in PANELS:
        assert panel["description"]
        assert panel["fieldConfig"]["defaults"]["unit"]
        assert panel["datasource"]["uid"] == "${datasource}"
        for query in (target["expr"] for target in panel["targets"]):
            assert query.count("poolwright_") == query.count(ONE_FARM) > 0


@pytest.fixture
def demo():
    address = f"127.0.0.1:{free_port()}"
    command = [*POOLWRIGHT, "demo", "--speed=28800", f"--set=server.listen={address}"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        yield address
        process.kill()


class Queue(Dispatcher):
    def page(self):
        arrived, refused = map(int, self._totals())
        return f"arrived {arrived}\nrefused {refused}\nbusy 5\nwaiting 2\n".encode()


@pytest.fixture
def one_pool(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    settings = {f"source.{key}": key for key in ("refused", "busy", "waiting")}
    settings |= {"source.arrivals": "arrived", "pool.when_full": "wait", "control.epoch": "1s"}
    with Queue(50, 1) as queue:
        settings |= {"source.url": queue.url, "server.listen": address, "source.poll": "500ms"}
        with Daemon(tmp_path / "daemon", settings):
            yield address


def _without_operator(query):
    """Grafana puts nothing in the place of a variable that has no values."""
    return query.replace("$pool_namespace", "").replace("$scaled_pool", "")


def test_every_query_finds_data_in_a_prometheus_that_scrapes_both_shapes(demo, one_pool, tmp_path):
    with Prometheus(tmp_path, [demo, one_pool]) as prometheus:

        def values_of(variable, instance=""):
            query = _without_operator(VARIABLES[variable]).replace("$instance", instance)
            selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", query).groups()
            return {series["metric"][label] for series in prometheus.query(selector)}

        def has_data(query):
            return any(series["value"][1] != "NaN" for series in prometheus.query(query))

        def panel_queries(instance, pool, panels):
            return {
                re.sub(r"\$__\w+", "1m", _without_operator(target["expr"]))
                .replace("$instance", instance)
                .replace("$pool", pool)
                for panel in panels
                for target in panel["targets"]
            }

        wait_for(lambda: values_of("instance") == {demo, one_pool})
        wait_for(lambda: values_of("pool", demo) == {"premium", "basic"})
        wait_for(lambda: values_of("pool", one_pool) == {"main"})
        # An alert is empty while all is well, so its selectors are tried one by one.
        queries = {each for rule in RULES for each in re.findall(r"\w+{.*?}", rule["expr"])}
        queries -= {f'poolwright_{name}{{job!=""}}' for name in OPERATOR_METRICS}
        queries |= panel_queries(".+", ".+", PANELS)
        repeated = [panel for panel in PANELS if "repeat" in panel]
        queries |= panel_queries(demo, "basic", repeated)
        # No real servers stand behind the one pool, so it has none to count.
        queries |= {
            each for each in panel_queries(one_pool, "main", repeated) if "_servers" not in each
        }

        def all_answered():
            queries.difference_update(list(filter(has_data, queries)))
            return not queries

        try:
            wait_for(all_answered)
        finally:
            assert queries == set()
