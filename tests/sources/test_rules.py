import pytest

from poolwright.settings import Settings
from poolwright.sources.series.quantities import RecordingRule, quantities

RULES = {
    "class:jobs:rate5m": [RecordingRule("sum by (class) (rate(jobs_total[5m]))", {})],
    "all:jobs:rate5m": [RecordingRule("sum(class:jobs:rate5m)", {})],
    "tier:jobs": [RecordingRule(f"sum({tier}_total)", {"tier": tier}) for tier in "ab"],
    "most:jobs": [RecordingRule("max(rate(jobs_total[10m]))", {})],
    "loop": [RecordingRule("sum(loop)", {})],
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
