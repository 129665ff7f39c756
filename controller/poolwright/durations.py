"""Durations in the style of Prometheus: `90s`, `1h30m`, and decimals such as `2.5h`."""

import re
from datetime import timedelta

from poolwright.errors import InputError

_UNIT_SECONDS = {"y": 31536000, "w": 604800, "d": 86400, "h": 3600, "m": 60, "s": 1, "ms": 0.001}
_PART = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?|\.[0-9]{1,12}) ?(ms|[ywdhms]) ?")
_LONGEST = 100 * _UNIT_SECONDS["y"]


def parse_duration(text: str) -> timedelta:
    text = text.strip()
    if text == "0":
        return timedelta(0)
    if not text or len(text) > 64 or _PART.sub("", text):
        raise InputError(
            f"{text[:64]!r} is not a duration; give a number and a unit (ms, s, m, h, d, w, y), "
            "such as 90s, 1h30m or 2.5h"
        )
    seconds = sum(float(number) * _UNIT_SECONDS[unit] for number, unit in _PART.findall(text))
    if seconds > _LONGEST:
        raise InputError(f"{text!r} is longer than 100y; give a shorter duration")
    return timedelta(seconds=seconds)


def format_duration(duration: timedelta | float) -> str:
    """Spell a timedelta, or seconds, to the millisecond, as `parse_duration` reads it."""
    seconds = duration.total_seconds() if isinstance(duration, timedelta) else duration
    left, parts = round(seconds * 1000), []
    for unit in ("d", "h", "m", "s", "ms"):
        count, left = divmod(left, round(_UNIT_SECONDS[unit] * 1000))
        if count:
            parts.append(f"{count}{unit}")
    return "".join(parts) or "0s"


def roughly(seconds: float) -> str:
    """Spell a measured duration for people: `40ms`, `5.3s`, `2m10s` or `1h5m`.

    It is rounded to two or three digits, as more would be false precision.
    """
    steps = ((36000, 900), (600, 60), (10, 1), (1, 0.1), (0.1, 0.01), (0, 0.001))
    step = next(step for least, step in steps if abs(seconds) >= least)
    rounded = round(seconds / step) * step
    return f"{rounded:g}s" if 0.1 <= rounded < 10 else format_duration(rounded)
