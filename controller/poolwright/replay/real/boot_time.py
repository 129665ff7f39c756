"""How long the real pool's servers took to boot, as far as its gauges show.

While jobs wait, every ready server is busy, so a rise in the busy gauge means that servers have
just become ready. Such rises follow the requests for servers by one boot, and cross-correlation
finds that lag. Where no gauge shows the requests, rises in demand stand in for them. The lag then
includes the time that the autoscaler took to react.
"""

import re

import numpy as np

from poolwright.model.types import Array
from poolwright.replay.simulator.scenario import RealGauges
from poolwright.settings import Settings

_LONGEST_BOOT = 1800  # seconds
_FEWEST_RISES = 10
_SIGNIFICANT = 6  # standard errors; by chance alone, no lag correlates this well
_READY_GAUGES = re.compile("consumers|active_worker|ready|available")


def measured_boot(settings: Settings, gauges: RealGauges) -> float | None:
    """Return the boot time in seconds, to about one step, or None if the gauges do not show it."""
    if settings.farm.servers_per_node > 1:  # most jobs then find a seat, and wait only for a pod
        return None
    requests = rises(gauges.busy + gauges.waiting)
    if np.isfinite(gauges.servers).any() and not settings.single_use:
        if not counts_booting(settings, gauges):
            return _lag(requests, rises(gauges.servers), gauges.step)
        requests = rises(gauges.servers)
    had_queue = np.append(False, gauges.waiting[:-1] > 0)
    lag = _lag(requests, rises(gauges.busy) * had_queue, gauges.step)
    # Demand includes the busy gauge, so the two can rise together whatever the boot is.
    return lag if lag and lag >= gauges.step else None


def counts_booting(settings: Settings, gauges: RealGauges) -> bool:
    """Whether `source.servers` counts a server from its request, or only once it is ready.

    A server that appears while jobs wait, and yet is idle, must be booting. Where jobs hardly ever
    waited, the metric's name decides.
    """
    added = rises(gauges.servers) * (gauges.waiting > 0)
    if np.count_nonzero(added) < _FEWEST_RISES:
        return not _READY_GAUGES.search(settings.source.servers or "")
    idle = np.nan_to_num(gauges.servers - np.ceil(gauges.busy / settings.farm.slots_per_server))
    # A boot that is shorter than a step is seen only some of the time, so a fifth is enough.
    return bool(idle.clip(0, added).sum() > added.sum() / 5)


def rises(gauge: Array) -> Array:
    """How much the gauge rose in each step, or 0 where it fell or is not known."""
    return np.nan_to_num(np.diff(gauge, prepend=gauge[0])).clip(0)


def _lag(requests: Array, responses: Array, step: float) -> float | None:
    """Return the seconds by which the responses follow the requests, if they clearly do."""
    lags = round(_LONGEST_BOOT / step)
    if np.count_nonzero(responses) < _FEWEST_RISES or len(requests) < 4 * lags:
        return None
    # The square root keeps one flood from outweighing all the other rises.
    requests, responses = np.sqrt(requests), np.sqrt(responses)
    matches = np.array([requests[: len(requests) - lag] @ responses[lag:] for lag in range(lags)])
    matches -= np.median(matches)
    if matches.max() <= _SIGNIFICANT * requests.std() * np.linalg.norm(responses):
        return None
    # Batches on a short timer give several peaks. The lag is the centre of the first high one.
    first = last = int(np.argmax(matches >= 0.8 * matches.max()))
    is_high = matches > matches.max() / 2
    while first > 0 and is_high[first - 1]:
        first -= 1
    while last + 1 < lags and is_high[last + 1]:
        last += 1
    peak = np.arange(first, last + 1)
    return step * float(np.average(peak, weights=matches[peak]))
