from contextlib import suppress
from datetime import timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from poolwright.durations import format_duration, parse_duration, roughly
from poolwright.errors import InputError


@pytest.mark.parametrize(
    ("text", "seconds"),
    [
        ("90s", 90),
        ("1h30m", 5400),
        ("1h 30m", 5400),
        ("2.5h", 9000),
        (".5s", 0.5),
        ("250ms", 0.25),
        ("1w2d", 777600),
        ("1y", 31536000),
        ("0", 0),
    ],
)
def test_durations_are_read_as_prometheus_writes_them(text, seconds):
    assert parse_duration(text) == timedelta(seconds=seconds)


@pytest.mark.parametrize(
    "text", ["", "90", "h", "-5s", "1e3s", "nans", "5 minutes", "101y", "1,5h"]
)
def test_anything_else_is_refused(text):
    with pytest.raises(InputError):
        parse_duration(text)


@pytest.mark.parametrize(
    ("seconds", "text"),
    [(0, "0s"), (0.04, "40ms"), (0.683, "0.68s"), (5.34, "5.3s"), (9.97, "10s"), (3910, "1h5m")],
)
def test_a_measured_duration_is_spelt_as_people_and_settings_do(seconds, text):
    assert roughly(seconds) == text
    assert parse_duration(text).total_seconds() == pytest.approx(seconds, rel=0.01)


@given(st.integers(0, 10**12))
def test_a_formatted_duration_reads_back(milliseconds):
    duration = timedelta(milliseconds=milliseconds)
    assert abs(parse_duration(format_duration(duration)) - duration) < timedelta(microseconds=5)


@given(st.text() | st.text("0123456789. mshdwy-e"))
def test_any_text_gives_a_duration_or_our_own_error(text):
    with suppress(InputError):
        assert timedelta(0) <= parse_duration(text) <= timedelta(days=36500)
