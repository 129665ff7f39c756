from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poolwright.errors import InputError
from poolwright.sources.selectors import parse_selector

LABELS = {"class": "premium", "path": 'a"b\\c},\n', "zone": "köln"}


@pytest.mark.parametrize(
    ("text", "matches"),
    [
        ("jobs", True),
        ("jobs{}", True),
        (' jobs { class = "premium" , } ', True),
        ("sum(jobs{class='premium'})", True),
        ('jobs{class="prem"}', False),
        ('jobs{class="prem.um"}', False),
        ('jobs{class!="basic",zone="köln"}', True),
        ('jobs{zone="k\\u00f6ln"}', True),
        ('jobs{class=~"prem"}', False),
        ('jobs{class=~"gold|prem.*"}', True),
        ("jobs{class!~`\\w+`}", False),
        ('jobs{tier=""}', True),
        ('jobs{tier!=""}', False),
        (r'jobs{path="a\"b\\c},\n"}', True),
        ('{__name__="jobs",class="premium"}', True),
        ('{"jobs","class"="basic"}', False),
    ],
)
def test_selectors_match_as_in_promql(text, matches):
    selector = parse_selector(text)
    assert (selector.name, selector.matches(LABELS)) == ("jobs", matches)


@pytest.mark.parametrize(
    "text",
    [
        "",
        "jobs{class=premium}",
        'jobs{class="premium"',
        'jobs{a="1" b="2"}',
        'jobs{class=~"("}',
        'jobs{class=~"[[:alpha:]]"}',
        r'jobs{class=~"\w"}',
        '{class="premium"}',
        "jobs{class}",
        "rate(jobs[5m])",
        "sum(a) + sum(b)",
        "j" * 5000,
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_selector(text)


PIECES = st.sampled_from([*"{}\"'`\\,=~!()[]*+? \nax0", "sum(", "\\x", "\\U", "{9999999999}", "(?"])
NOISE = st.text() | st.lists(PIECES).map("".join)


@settings(max_examples=500)
@given(st.sampled_from(["%s", "jobs{%s}", 'jobs{a=~"%s"}', "jobs{a!~`%s`}", '{"%s"}']), NOISE)
def test_any_text_gives_a_selector_or_our_own_error(frame, noise):
    with suppress(InputError):
        assert parse_selector(frame % noise).matches(LABELS) in (True, False)
