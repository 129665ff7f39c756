"""Time zones, and local times to Unix seconds across both changes of summer time."""

import re
import unicodedata
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.traces.files.names import quoted, words
from poolwright.traces.times.dates import DAY, Stamps

# Exports say CET the whole year round, and mean the local time.
_ABBREVIATIONS = {
    "Europe/Brussels": "cet cest mez mesz",
    "Europe/Athens": "eet eest",
    "Europe/Lisbon": "wet",
    "Europe/London": "bst",
    "America/New_York": "est edt ept",
    "America/Chicago": "cdt cpt",
    "America/Denver": "mdt",
    "America/Los_Angeles": "pst pdt",
    "Asia/Tokyo": "jst",
    "UTC": "utc gmt",
}
_OFFSET = r"([-+]) ?(1[0-4]|0?\d)(?::?([0-5]\d))?(?!\d)"


def named_zone(name: str) -> tzinfo:
    """The zone that --timezone names."""
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        if zone := stated_zone(f"UTC{name}" if re.fullmatch(_OFFSET, name) else name):
            return zone
    raise InputError(f"--timezone {quoted(name)} is not a zone; use a name such as Europe/Berlin")


def stated_zone(text: str) -> tzinfo | None:
    """The zone that a heading such as `MTU (CET/CEST)` or `Date (GMT+1)` states."""
    text = unicodedata.normalize("NFKC", text)
    for name in re.findall(r"\b[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_]+){1,2}", text[:4096]):
        try:
            return ZoneInfo(name)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            continue
    found = {*words(text), *re.findall(r"(?<=[a-z]{4})utc\b", text.lower())}
    zones = [name for name, short in _ABBREVIATIONS.items() if found & set(short.split())]
    offset = re.search(rf"(?:utc|gmt) ?{_OFFSET}", text, re.IGNORECASE)
    if offset and zones in ([], ["UTC"]):
        size = timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
        return timezone(-size if offset[1] == "-" else size)
    return ZoneInfo(zones[0]) if zones else None


def same_clock(one: tzinfo, other: tzinfo) -> bool:
    """Whether two zones have the same offset, both in a recent winter and in a recent summer."""
    days = [(2025, 1, 1), (2025, 7, 1)]
    return all(datetime(*day, tzinfo=one) == datetime(*day, tzinfo=other) for day in days)


def instants(stamps: Stamps, zone: tzinfo) -> tuple[Array, Array]:
    """Each time under the offset before and the offset after a change of the clocks.

    They are equal away from a change. The second is later in a repeated hour, and earlier in a
    skipped one.
    """
    wall = stamps.wall
    stated = wall - stamps.offset
    local = np.isnan(stamps.offset) & ~np.isnan(wall)
    if not local.any():
        return stated, stated
    changes, offsets = _changes(zone, float(np.nanmin(wall)), float(np.nanmax(wall)))
    if not len(changes):
        np.subtract(wall, offsets[0], out=stated, where=local)
        return stated, stated
    before, after = (
        np.where(local, wall - offsets[edges.searchsorted(wall, "right")], stated)
        for edges in (
            changes + np.maximum(offsets[:-1], offsets[1:]),
            changes + np.minimum(offsets[:-1], offsets[1:]),
        )
    )
    return before, after


def spelled(time: float, zone: tzinfo = UTC) -> str:
    return f"{datetime.fromtimestamp(time, zone):%Y-%m-%d %H:%M:%S}".removesuffix(":00")


def _changes(zone: tzinfo, first: float, last: float) -> tuple[Array, Array]:
    """When the zone's offset changes, and the offsets before, between and after."""

    def offset(time: int) -> float:
        return (datetime.fromtimestamp(time, zone).utcoffset() or timedelta(0)).total_seconds()

    days = range(int(first) - 2 * DAY, int(last) + 3 * DAY, DAY)
    changes, offsets = [], [offset(days[0])]
    for day in days:
        if offset(day) != offsets[-1]:
            low, high = day - DAY, day
            while high - low > 1:
                middle = (low + high) // 2
                low, high = (middle, high) if offset(middle) == offsets[-1] else (low, middle)
            changes.append(high)
            offsets.append(offset(day))
    return np.array(changes, dtype=float), np.array(offsets)
