import gzip
import itertools
import json
import random
from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from prometheus_client import CollectorRegistry, Counter, generate_latest
from prometheus_client.openmetrics.exposition import generate_latest as generate_openmetrics

from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from poolwright.sources.page import find_series
from poolwright.sources.scrape import ScrapeSource
from poolwright.sources.series.selectors import parse_selector
from tests.support.web import Web, counters


def found(page, selector="jobs_total", size=7, **options):
    page = page.encode() if isinstance(page, str) else page
    chunks = (page[at : at + size] for at in range(0, len(page), size))
    (series,) = find_series(chunks, [parse_selector(selector)], 100, **options).series.values()
    return series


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
        'jobs_total{__tenant="a",__="b"} 12\n',
        "other{ broken\nmy_jobs_total 3\njobs_total 12\n",
    ],
)
def test_the_forms_of_a_line(page):
    assert list(found(page).values()) == [12]


def test_names_are_those_on_the_page_and_not_the_parsers():
    page = "# TYPE jobs counter\njobs 12\n"
    assert (found(page, "jobs"), found(page, "jobs_total")) == ({"jobs{}": 12}, {})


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
def test_pages_that_are_refused(page, options, reason):
    with pytest.raises(DependencyError) as caught:
        found(page, size=65536, **options)
    assert caught.value.reason == reason


def polled(*pages):
    """The premium arrivals and covered seconds of each poll after the first."""
    with Web() as web:
        seen = []
        source = ScrapeSource(Settings(source={"url": web.url}), lambda: 10 * len(seen))
        for page in pages:
            web.body, web.headers = gzip.compress(page.encode()), {"Content-Encoding": "gzip"}
            poll = source.read(0)
            seen.append((poll.arrivals.get("premium", 0), poll.covered_seconds))
    return seen[1:]


def test_a_reset_in_one_class_drops_the_interval_for_both():
    pages = counters(100, 100), counters(110, 3), counters(125, 9)
    assert polled(*pages) == [(0, 0), (15, 10)]


def test_a_value_that_dips_and_comes_back_is_no_demand():
    pages = [counters(premium, 5) for premium in (1000, 0, 1020, 1030)]
    assert polled(*pages) == [(0, 0), (0, 0), (10, 10)]


def test_three_drops_are_refused_unless_they_look_like_restarts():
    restarts = [counters(premium, 0) for premium in (500, 2, 8, 1, 7, 1, 5)]
    assert polled(*restarts)[-1] == (4, 10)
    drops = [counters(premium, 0) for premium in (500, 492, 498, 491, 497, 490)]
    assert polled(*drops[:-1])[-1] == (6, 10)
    with pytest.raises(DependencyError, match="keeps going backwards"):
        polled(*drops)


def test_a_restart_is_seen_though_the_count_has_passed_the_old_one():
    pages = [
        counters(n, n) + counters(born, born, "jobs_arrived_created")
        for n, born in [(50, 1), (55, 2), (95, 2)]
    ]
    assert polled(*pages) == [(0, 0), (40, 10)]


def test_a_wrong_selector_names_its_setting():
    with pytest.raises(InputError, match=r"source\.basic_busy: .*source\.kind to prometheus"):
        ScrapeSource(Settings(source={"url": "http://127.0.0.1:1", "basic_busy": "max(x)"}))


def test_a_series_that_is_too_large_to_be_new_brings_no_spike():
    def page(old, **new):
        more = (f'jobs_arrived_total{{class="premium",{k}="1"}} {n}\n' for k, n in new.items())
        return counters(old, 0) + "".join(more)

    pages = page(100), page(110, a=2), page(120, a=2, b=9000), page(130, a=2, b=9005)
    assert polled(*pages) == [(12, 10), (0, 0), (15, 10)]


def test_a_real_burst_counts_in_full():
    assert polled(counters(5, 0), counters(5005, 0), counters(5006, 0)) == [(5000, 10), (1, 10)]


SIGN_IN = "<!doctype html>\n<html><title>Sign in</title>\nerror 403\n</html>"


@pytest.mark.parametrize(
    ("page", "alive"),
    [
        ('jobs_arrived_total{class="premium"} 5\n', True),
        ("# HELP jobs_arrived_total Jobs.\n# TYPE jobs_arrived_total counter\n", True),
        ("# my exporter\n\nprocess_open_fds 7\n", True),
        (SIGN_IN, False),
        ('{"error": "sign in"}', False),
        ("Unauthorized", False),
        ("", False),
    ],
)
def test_absent_is_zero_only_on_a_page_of_metrics(page, alive):
    with Web(page) as web:
        source = ScrapeSource(Settings(source={"url": web.url, "absent_as_zero": True}))
        if alive:
            assert "basic_arrivals: 0 in 0 series" in source.check(0)[1]
            assert [source.read(0), source.read(0)][1].arrivals == {"premium": 0, "basic": 0}
            return
        for attempt in (source.check, source.read):
            with pytest.raises(DependencyError) as caught:
                attempt(0)
            assert caught.value.reason == "missing"


@pytest.mark.parametrize("apart", [300, 25_000])
@pytest.mark.parametrize("seed", [None, 1, 2, 3])
def test_a_url_that_balances_over_two_replicas_is_refused(apart, seed):
    """Each replica counts half a job a second. With no seed they take turns."""
    turns, chance, now = itertools.cycle((0, 1)), random.Random(seed), 0
    rates, reasons = [], []
    with Web() as web:
        web.page = lambda: counters(
            500 + now / 2 + apart * (chance.randrange(2) if seed else next(turns)), 0
        ).encode()
        source = ScrapeSource(Settings(source={"url": web.url}), lambda: now)
        with pytest.raises(DependencyError, match="one URL balances over several replicas"):
            source.check(0)
        for now in range(0, 900, 15):
            try:
                poll = source.read(now)
                rates += [poll.arrivals["premium"] / 15] if poll.covered_seconds else []
            except DependencyError as error:
                reasons.append(error.reason)
    assert max(rates, default=0) <= 1
    assert set(reasons) == {"backwards"}
    assert len(reasons) > 40
