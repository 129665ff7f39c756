from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from poolwright.errors import InputError
from poolwright.settings import Settings
from poolwright.sources.scrape import ScrapeSource
from poolwright.sources.series.promql import selectors_in, terms_of
from poolwright.sources.series.selectors import parse_selector

LABELS = {"class": "premium", "path": 'a"b\\c},\n', "zone": "köln", "long": "a" * 99}


@pytest.mark.parametrize(
    ("text", "matches"),
    [
        ("jobs", True),
        ("jobs{}", True),
        (' jobs { class = "premium" , } ', True),
        ("jobs{class='premium'}", True),
        ('jobs{class="prem"}', False),
        ('jobs{class="prem.um"}', False),
        ('jobs{class!="basic",zone="köln"}', True),
        ('jobs{zone="k\\u00f6ln"}', True),
        ('jobs{class=~"prem"}', False),
        ('jobs{class=~"gold|prem.*"}', True),
        ('jobs{class=~"[[:alpha:]]+"}', True),
        ('jobs{long=~"(.*)*(.*)*x"}', False),  # which would take a backtracking engine years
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
    assert parse_selector(str(selector)) == selector


@pytest.mark.parametrize(
    "text",
    [
        "",
        "jobs{class=premium}",
        'jobs{class="premium"',
        'jobs{a="1" b="2"}',
        'jobs{class=~"("}',
        r'jobs{class=~"\w"}',
        '{class="premium"}',
        "jobs{class}",
        "rate(jobs[5m])",
        "sum(a) / sum(b)",
        "(" * 2000 + "a" + ")" * 2000,
        "j" * 5000,
    ],
)
def test_a_scrape_refuses_anything_else(text):
    with pytest.raises(InputError, match=r"source\.basic_arrivals"):
        ScrapeSource(Settings(source={"url": "http://127.0.0.1:1", "basic_arrivals": text}))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sum by (class) (rate(a[5m])) # why", [("a", 1, False)]),
        ("SUM(irate(a{b='c'}[1m])) without (pod) or on() vector(0)", [('a{b="c"}', 1, True)]),
        ("sum(a) - (sum(b) or vector(0)) / 4", [("a", 1, False), ("b", -0.25, True)]),
        ("0.3 * (a - b)", [("a", 0.3, False), ("b", -0.3, False)]),
        ("sum(a) or sum(b) or vector(0)", [("a or b", 1, True)]),
        ("a or b", None),
        ("a + 1", None),
        ("a / 0", None),
        ("sum(a) or vector(1)", None),
        ("rate(a[5m] offset 1h)", None),
        ("rate(a[5m:1m])", None),
        ("max(a)", None),
    ],
)
def test_sums_rates_and_differences_are_taken_apart(text, expected):
    terms = terms_of(text)
    assert (terms and [(str(each), each.weight, each.optional) for each in terms]) == expected


def test_the_selectors_of_any_other_promql_are_found():
    text = """max by (pod) (a{b="c(d"} offset 5m) * on (pod) group_left (node) e:f > bool 1e3
        unless label_replace({job="g"}, "h", "$1", "i", "(.*)") # j"""
    assert list(map(str, selectors_in(text))) == ['a{b="c(d"}', "e:f", '{job="g"}']


PIECES = st.sampled_from([*"{}\"'`\\,=~!()[]*+? \nax0", "sum(", "\\x", "\\U", "{9999999999}", "(?"])
NOISE = st.text() | st.lists(PIECES).map("".join)


@settings(max_examples=500)
@given(st.sampled_from(["%s", "jobs{%s}", 'jobs{a=~"%s"}', "jobs{a!~`%s`}", '{"%s"}']), NOISE)
def test_any_text_gives_a_selector_or_our_own_error(frame, noise):
    with suppress(InputError):
        for selector in selectors_in(frame % noise):
            assert parse_selector(str(selector)) == selector
        for term in terms_of(frame % noise) or ():
            assert term.choices[0].matches(LABELS) in (True, False)
