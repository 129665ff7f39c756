import time

import pytest

from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from poolwright.sources.prometheus import PrometheusSource
from poolwright.sources.series.quantities import RecordingRule, quantities
from tests.support.network import get
from tests.support.prometheus import Prometheus
from tests.support.web import Web

RULES = {
    "class:jobs:rate5m": [RecordingRule("sum by (class) (rate(jobs_total[5m]))", {})],
    "all:jobs:rate5m": [RecordingRule("sum(class:jobs:rate5m)", {})],
    "tier:jobs": [RecordingRule(f"sum({tier}_total)", {"tier": tier}) for tier in "ab"],
    "most:jobs": [RecordingRule("max(rate(jobs_total[10m]))", {})],
    "loop": [RecordingRule("sum(loop)", {})],
    "recent:jobs": [RecordingRule("sum(increase(jobs_total[5m]))", {})],
    "all:recent:jobs": [RecordingRule("sum(recent:jobs)", {})],
    "mixed:jobs": [
        RecordingRule("max(jobs_total)", {"span": "all"}),
        RecordingRule("max(delta(jobs_total[5m]))", {"span": "5m"}),
    ],
    "misnamed:rate5m": [RecordingRule("sum(jobs_total)", {})],
    "misnamed:max:rate5m": [RecordingRule("max(jobs_total)", {})],
}


@pytest.mark.parametrize(
    ("expression", "read", "watched"),
    [
        ('class:jobs:rate5m{class="a"}', [('jobs_total{class="a"}', "counter")], []),
        ("all:jobs:rate5m", [("jobs_total", "counter")], []),
        ('rate(tier:jobs{tier="b"}[1m])', [("b_total", "counter")], []),
        ("other:jobs:rate5m", [("other:jobs:rate5m", "rate")], []),
        ("most:jobs", [("most:jobs", "rate")], ["most:jobs", "jobs_total"]),
        # The rule sums `pod` away, so the matcher cannot move inside it.
        (
            'class:jobs:rate5m{pod=""}',
            [('class:jobs:rate5m{pod=""}', "rate")],
            ['class:jobs:rate5m{pod=""}', "jobs_total"],
        ),
        ("loop", [("loop", "counter")], ["loop"]),
    ],
)
def test_a_recording_rule_leads_to_the_series_beneath_it(expression, read, watched):
    (quantity,) = quantities(Settings(pool={}, source={"arrivals": expression}), RULES)
    assert [(str(term), term.kind) for term in quantity.terms if term.weight] == read
    assert [str(term) for term in quantity.terms if not term.weight] == watched


def kind(expression):
    (quantity,) = quantities(Settings(pool={}, source={"arrivals": expression}), RULES)
    return quantity.terms[0].kind


@pytest.mark.parametrize("form", ["%s", "max(%s)"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("gw:rate_limited_total", "counter"),
        ("gw:rate_limited", "counter"),
        ("gw:ratelimit_hits", "counter"),
        ("gw:jobs_rated", "counter"),
        ("gw:flat_rate:jobs_total", "counter"),
        ("gw:rate_5xx_total", "counter"),
        ("gw:price_increase_total", "counter"),
        ("misnamed:rate5m", "counter"),
        ("misnamed:max:rate5m", "counter"),
        ('mixed:jobs{span="all"}', "counter"),
        ("gw:rate_limited:rate5m", "rate"),
        ("gw:jobs:rate", "rate"),
        ("gw:jobs:sum_irate", "rate"),
        ("gw:jobs:rate_1h30m", "rate"),
        ("gw:jobs:rate5m:sum", "rate"),
        ("gw:jobs:rate_sum", "rate"),
        ("gw:jobs:rate5m_total", "rate"),
    ],
)
def test_a_name_means_a_rate_only_where_rate_is_its_operation(form, name, expected):
    assert kind(form % name) == expected


def test_a_series_inside_rate_is_a_counter_whatever_its_name():
    assert kind("sum(rate(gw:flat_rate[5m]))") == "counter"


@pytest.mark.parametrize(
    "expression",
    [
        "recent:jobs",
        "sum(all:recent:jobs) or vector(0)",
        "max(recent:jobs)",
        "sum(jobs_total) + sum(recent:jobs)",
        'mixed:jobs{span="5m"}',
        "unlisted:jobs:increase5m",
        "max(unlisted:jobs:sum_increase1h)",
        "increase_pure(jobs_total[5m])",
    ],
)
def test_an_increase_is_refused_wherever_it_hides(expression):
    with pytest.raises(InputError, match=r"source\.arrivals: give the counter itself"):
        kind(expression)
    assert quantities(Settings(pool={}, source={"busy": expression}), RULES)


def test_a_rule_of_increase_is_refused_though_the_server_was_not_ready_at_first(tmp_path):
    rule = {"record": "recent:jobs", "expr": "sum(increase(jobs_total[5m]))"}
    with Prometheus(tmp_path, rules=[rule]) as server, Web() as proxy:
        proxy.page = lambda: get(server.url + proxy.requests[-1].path).text.encode()
        keys = {"kind": "prometheus", "url": proxy.url, "arrivals": "recent:jobs"}
        source = PrometheusSource(Settings(pool={}, source=keys))
        proxy.status = 503
        with pytest.raises(DependencyError, match="503"):
            source.read(time.time())
        proxy.status = 200
        for attempt in (source.read, source.check, lambda now: source.history(now, 60, 5)):
            with pytest.raises(DependencyError, match=r"give the counter itself.*recent:jobs"):
                attempt(time.time())
