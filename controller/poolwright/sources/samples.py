"""Counting arrivals between two moments, from the raw samples of several series."""

import numpy as np

from poolwright.sources.counters import increase
from poolwright.sources.prometheus_api import Samples

_GAP = 2.5  # in scrape intervals; one missed scrape is bridged
_USUAL_SPACING = 60.0


def spacing(found: list[Samples]) -> float:
    """Seconds between samples, in the series that has them furthest apart."""
    steps = [np.diff(each.times[-6:]) for each in found if len(each.times) > 1]
    return max(
        (float(np.sort(each)[(len(each) - 1) // 2]) for each in steps), default=_USUAL_SPACING
    )


def live(found: list[Samples]) -> list[Samples]:
    """The series that have not stopped."""
    oldest = max((each.times[-1] for each in found), default=0) - _GAP * spacing(found)
    return [each for each in found if each.times[-1] >= oldest]


def counted(found: list[Samples], start: float, end: float, *, is_rate: bool) -> float | None:
    """None where a series is reset, has a gap, or holds what no count can be."""
    before, after, longest = {}, {}, _GAP * spacing(found)
    for each in found:
        if each.times[-1] <= start or each.times[0] > end:
            continue
        first = max(int(each.times.searchsorted(start, "right")) - 1, 0)
        span = slice(first, each.times.searchsorted(end) + 1)
        times, values = each.times[span], each.values[span]
        if not ((values >= 0) & (values < 1e18)).all() or (np.diff(times) > longest).any():
            return None
        if is_rate:
            values = np.concatenate([[0], np.cumsum(values[1:] * np.diff(times))])
        if (np.diff(values) < 0).any():
            return None
        if times[0] <= start:
            before[each.labels] = float(np.interp(start, times, values))
        if times[-1] >= end:
            after[each.labels] = float(np.interp(end, times, values))
    stopped = bool(found) and max(each.times[-1] for each in found) < end
    return None if stopped else increase(before, after)
