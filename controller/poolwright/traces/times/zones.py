"""Time zones, and local times to Unix seconds across both changes of summer time.

`zoneinfo` converts one time at a call. So it is asked only when the offset changes, and numpy looks
up every row among those changes.
"""

import re
import unicodedata
from bisect import bisect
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
    as_heading = f"UTC{name}" if re.fullmatch(_OFFSET, name) else name
    if zone := _iana_zone(name) or stated_zone(as_heading):
        return zone
    raise InputError(f"--timezone {quoted(name)} is not a zone; use a name such as Europe/Berlin")


def _iana_zone(name: str) -> tzinfo | None:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return None


def stated_zone(text: str) -> tzinfo | None:
    """The zone that a heading such as `MTU (CET/CEST)` or `Date (GMT+1)` states."""
    text = unicodedata.normalize("NFKC", text)
    for name in re.findall(r"\b[A-Z][A-Za-z]+(?:/[A-Z][A-Za-z_]+){1,2}", text[:4096]):
        if zone := _iana_zone(name):
            return zone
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

    def under(local_changes: Array) -> Array:
        return np.where(local, wall - offsets[local_changes.searchsorted(wall, "right")], stated)

    # On the local clock, a change spans the hour that is skipped or repeated. The old offset can be
    # applied up to the end of that hour, and the new one from its start.
    old, new = offsets[:-1], offsets[1:]
    return under(changes + np.maximum(old, new)), under(changes + np.minimum(old, new))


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
            seconds = range(day - DAY, day + 1)
            changes.append(seconds[bisect(seconds, False, key=lambda s: offset(s) != offsets[-1])])
            offsets.append(offset(day))
    return np.array(changes, dtype=float), np.array(offsets)
