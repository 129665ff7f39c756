import gzip
import itertools
import json
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry, Counter, generate_latest
from prometheus_client.openmetrics.exposition import generate_latest as generate_openmetrics

from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from poolwright.sources.counters import increase
from poolwright.sources.page import find_series
from poolwright.sources.scrape import ScrapeSource
from poolwright.sources.selectors import parse_selector
from tests.support.web import Web, counters


def found(page, selector="jobs_total", size=7, **options):
    page = page.encode() if isinstance(page, str) else page
    chunks = (page[at : at + size] for at in range(0, len(page), size))
    return find_series(chunks, {"key": parse_selector(selector)}, **options)["key"]


@pytest.mark.parametrize(
    "page",
    [
        "jobs_total 12",
        "\ufeffjobs_total 12\r\n",
        "  jobs_total\t1.2e1 1700000000000\n",
        "jobs_total{} 12\n",
        'jobs_total {a="1",} 12\n',
        'jobs_total{a="x} 5 # y"} 12 # {trace_id="a"} 1\n',
        'jobs_total 12 # {trace_id="a"} 1\n',
        '{"jobs_total",a="1"} 12\n',
        '# HELP jobs_total jobs_total 5\njobs_total_x 1\nx{a="jobs_total"} 2\njobs_total 12\n',
        "other{ broken\nmy_jobs_total 3\njobs_total 12\n",
    ],
)
def test_the_forms_of_a_line(page):
    assert list(found(page).values()) == [12]


def test_names_are_those_on_the_page_and_not_the_parsers():
    page = "# TYPE jobs counter\njobs 12\n"
    assert (found(page, "jobs"), found(page, "jobs_total")) == ({"{}": 12}, {})


@given(st.lists(st.text(st.characters(codec="utf-8")), min_size=1, unique=True), st.booleans())
def test_it_reads_what_the_official_client_writes(values, openmetrics):
    registry = CollectorRegistry()
    counter = Counter("jobs", "Jobs.", ["tenant"], registry=registry)
    for count, value in enumerate(values):
        counter.labels(value).inc(count)
    page = (generate_openmetrics if openmetrics else generate_latest)(registry)
    assert sorted(found(page, openmetrics=openmetrics).values()) == list(range(len(values)))
    selector = f"jobs_total{{tenant={json.dumps(values[-1], ensure_ascii=False)}}}"
    assert list(found(page, selector).values()) == [len(values) - 1]


@given(st.binary() | st.text('{}"\\=, #\na1').map(str.encode))
def test_any_line_gives_series_or_our_own_error(noise):
    with suppress(DependencyError):
        assert all(isinstance(value, float) for value in found(b"jobs_total" + noise).values())


@pytest.mark.parametrize(
    ("page", "options", "reason"),
    [
        (" \n", {}, "missing"),
        ('jobs_total{a="1', {}, "malformed"),
        ("jobs_total\n", {}, "malformed"),
        ("jobs_total 1\n", {"openmetrics": True}, "partial"),
        ("x" * 2_000_000, {}, "too_large"),
        ("".join(f'jobs_total{{a="{n}"}} 1\n' for n in range(101)), {}, "too_large"),
    ],
    ids=range(6),
)
def test_pages_that_are_refused(page, options, reason, monkeypatch):
    monkeypatch.setattr("poolwright.sources.page.MOST_SERIES", 100)
    with pytest.raises(DependencyError) as caught:
        found(page, size=65536, **options)
    assert caught.value.reason == reason


@pytest.mark.parametrize(
    ("after", "expected"),
    [
        ({"a": 110, "b": 230}, 40),
        ({"a": 1, "b": 500}, None),
        ({"a": 110}, None),
        ({"a": 110, "b": 230, "new": 2}, 42),
        ({"a": 110, "b": 230, "back": 9000}, None),
    ],
)
def test_increases_are_taken_by_series(after, expected):
    assert increase({"a": 100, "b": 200}, after) == expected


def polled(*pages):
    """The premium arrivals and covered seconds of each poll after the first."""
    with Web() as web:
        clock = itertools.chain.from_iterable((10 * n, 10 * n) for n in itertools.count())
        source, seen = ScrapeSource(Settings(source={"url": web.url}), clock.__next__), []
        for page in pages:
            web.body, web.headers = gzip.compress(page.encode()), {"Content-Encoding": "gzip"}
            poll = source.read(0)
            seen.append((poll.premium_arrivals, poll.covered_seconds))
    return seen[1:]


def test_a_reset_in_one_class_drops_the_interval_for_both():
    pages = counters(100, 100), counters(110, 3), counters(125, 9)
    assert polled(*pages) == [(0, 0), (15, 10)]


def test_a_value_that_dips_and_comes_back_is_no_demand():
    pages = [counters(premium, 5) for premium in (1000, 0, 1020, 1030)]
    assert polled(*pages) == [(0, 0), (0, 0), (10, 10)]


def test_a_restart_is_seen_though_the_count_has_passed_the_old_one():
    pages = [
        counters(n, n) + counters(born, born, "jobs_arrived_created")
        for n, born in [(50, 1), (55, 2), (95, 2)]
    ]
    assert polled(*pages) == [(0, 0), (40, 10)]


def test_a_wrong_selector_names_its_setting():
    with pytest.raises(InputError, match=r"source\.basic_busy: .*source\.kind to prometheus"):
        ScrapeSource(Settings(source={"url": "http://127.0.0.1:1", "basic_busy": "max(x)"}))
