"""Jobs that would have made a pool's gauges read as they did.

Prometheus keeps no job's own length. Lengths drawn at random would give the simulated pool other
peaks than the real one had to serve, so the starts and ends are taken from the gauges instead.
"""

import numpy as np

from poolwright.model.types import Array
from poolwright.replay.real.boot_time import rises
from poolwright.replay.simulator.scenario import RealGauges
from poolwright.traces.demand import JobLog

# The smallest 90% of the absolute values of a standard normal variable have a mean of 0.657.
_KEPT, _KEPT_MEAN = 0.9, 0.657


def estimated_job_length(busy: Array, step: float) -> float:
    """Estimate the mean job length by Little's law, from the larger of two counts of ended jobs.

    Each fall of the gauge is a job that ended. A large pool hides most of its ends behind starts,
    but they show as noise: the second difference has a variance of four times the ends in a step.
    Its largest values are left out, since a few bursts would dominate them.
    """
    falls = -float(np.diff(busy).clip(max=0).sum())
    middle = busy[1:-1]
    noise = np.abs(np.diff(busy, 2))[middle > 0] / np.sqrt(middle[middle > 0])
    kept = np.sort(noise)[: int(_KEPT * len(noise))]
    ending_share = (float(kept.mean()) / _KEPT_MEAN) ** 2 / 4 if len(kept) else 0
    running = float(busy.sum())
    return max(running, 1) * step / max(falls, ending_share * running, 1)


def inferred_arrivals(gauges: RealGauges, length: float) -> Array:
    """The arrivals of each step, where nothing counts them.

    A job that starts as another ends leaves no mark on a gauge. Enough such jobs are added to
    give a mean of `length`.
    """
    busy, waiting = gauges.busy, np.nan_to_num(gauges.waiting)
    seen = np.maximum(rises(busy + waiting), rises(waiting))
    hidden = max(busy.sum() * gauges.step / length - seen.sum(), 0)
    return seen + np.random.default_rng(0).poisson(hidden * busy / (busy.sum() or 1))


def jobs_from_gauges(starts: Array, arrivals: Array, gauges: RealGauges) -> JobLog:
    """Jobs start and end in order of arrival, since gauges cannot tell otherwise.

    The length is unknown for a job that was refused, or that had not ended when the history did.
    """

    def times(running_total: Array, seed: int) -> Array:
        """Give each event that the total counts a random time within its step."""
        # A counter and a gauge are not read at one instant, so a total can seem to fall.
        counts = np.diff(np.maximum.accumulate(running_total.round().clip(0)), prepend=0)
        steps = np.repeat(starts, counts.astype(int))
        return np.sort(steps + gauges.step * np.random.default_rng(seed).random(len(steps)))

    busy, waiting = interpolated(gauges.busy), interpolated(gauges.waiting)
    refused = np.nan_to_num(gauges.rejected).clip(0, arrivals)
    admitted = arrivals - refused
    admitted[0] = max(admitted[0], busy[0] + waiting[0])  # jobs from before the history began
    admitted = admitted.cumsum()
    # With one seed for both, a job that did not wait starts at the instant that it arrives.
    started, ended = times(admitted - waiting, seed=0), times(admitted - waiting - busy, seed=1)
    arrived = np.append(times(admitted, seed=0), times(refused.cumsum(), seed=2))
    lengths = np.full(len(arrived), np.nan)
    lengths[: len(ended)] = (ended - started[: len(ended)]).clip(0)
    order = arrived.argsort()
    return JobLog(arrived[order], lengths[order], np.zeros(len(order), np.int8))


def interpolated(gauge: Array) -> Array:
    """Fill in the unknown values. If no value is known, all are 0."""
    known = np.flatnonzero(np.isfinite(gauge))
    steps = np.arange(len(gauge))
    return np.interp(steps, known, gauge[known]) if len(known) else np.zeros(len(gauge))
