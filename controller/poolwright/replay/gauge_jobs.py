"""Jobs that would have made a pool's gauges read as they did, where nothing counted them."""

import numpy as np

from poolwright.errors import InputError
from poolwright.model.types import Array
from poolwright.traces.demand import JobLog

_MOST_JOBS = 20_000_000
_KEPT, _KEPT_MEAN = 0.9, 0.657  # the mean size of the smallest 90% of standard normal values


def estimated_job_length(busy: Array, step: float) -> float:
    """A rough figure, by Little's law, from two estimates of how many jobs ended.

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


def jobs_behind(starts: Array, step: float, busy: Array, waiting: Array, length: float) -> JobLog:
    """The gauges are those at the end of each step. The jobs reproduce both of them.

    Beside the starts and ends that the gauges show, enough that cancel out are added to give
    a mean of `length`. Jobs start and end in order of arrival, since gauges cannot tell otherwise.
    """
    random, busy, waiting = np.random.default_rng(0), busy.round(), waiting.round()
    change = np.diff(busy, prepend=0)
    rises, queued = change.clip(0), np.diff(waiting, prepend=0)
    from_queue = (-queued - rises).clip(0)  # these started, though the busy gauge did not rise
    seen = rises.sum() + from_queue.sum()
    hidden = max(busy.sum() * step / length - seen, 0)
    if (total := hidden + seen + waiting.max()) > _MOST_JOBS:
        raise InputError(
            f"the gauges stand for {total:,.0f} jobs, and replay infers up to {_MOST_JOBS:,}; "
            "check farm.mean_job_length, or give a later --from"
        )
    unseen = from_queue + random.poisson(hidden * busy / (busy.sum() or 1))
    started, ended = ((sign * change).clip(0) + unseen for sign in (1, -1))
    ended[-1] += busy[-1]  # those that still run at the end
    arrived = started + queued

    start_steps, end_steps, arrival_steps = (
        np.repeat(starts, counts.astype(int)) for counts in (started, ended, arrived)
    )
    start_times, end_times = (
        np.sort(steps + step * random.random(len(steps))) for steps in (start_steps, end_steps)
    )
    arrivals = start_times - (start_steps - arrival_steps[: len(start_steps)])
    lengths, order = (end_times - start_times).clip(0), arrivals.argsort()
    return JobLog(arrivals[order], lengths[order], np.zeros(len(order), np.int8))
