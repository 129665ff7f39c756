"""How many jobs waited too long, where only the length of the queue is known.

Jobs start in order, so those that wait are the newest. If more jobs wait than came within the
limit, the others are late.

Every poll is looked at. Servers are asked for at the end of an epoch, so they tend to become ready
at the end of one too, and a queue that is read only then can miss half of the late jobs.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import betainc

from poolwright.model.types import Array

_LONG_LIMIT = 2  # with a limit of this many polls, it matters little when in its poll a job came


def late_jobs(queue_lengths: Sequence[float], counts: Array, within_epochs: float) -> float:
    """An estimate of the jobs whose wait passed the limit in the last epoch.

    `queue_lengths` are of each poll of that epoch, in order. `counts` are the arrivals of each
    epoch, the newest first, and are taken to be spread evenly over its polls.
    """
    polls = len(queue_lengths)
    by_poll = np.repeat(counts[: int(within_epochs) + 3] / polls, polls)
    within_polls = within_epochs * polls
    late = 0.0
    for age, queue in enumerate(reversed(queue_lengths)):
        if not queue:
            continue
        known = queue, by_poll[age:], within_polls
        if within_polls < _LONG_LIMIT:
            late += _late_at_random_times(*known)
        elif polls > 1:
            late += _still_waiting(*known)
        else:  # The first overrates a batch. The second blurs the limit by a whole epoch.
            late += min(_late_at_random_times(*known), _still_waiting(*known))
    return late


def _still_waiting(queue: float, counts: Array, within_polls: float) -> float:
    """The jobs that came one limit ago, and are still in the queue."""
    came_later = counts.cumsum() - counts
    still_waiting = np.clip(queue - came_later, 0, np.abs(counts))
    return float(np.interp(within_polls, np.arange(len(counts)) + 0.5, still_waiting))


def _late_at_random_times(queue: float, counts: Array, within_polls: float) -> float:
    """The late jobs of one poll, where jobs come one by one at random times within it.

    The job that has just reached the limit still waits if fewer jobs came after it than now wait.
    """
    whole, part = divmod(within_polls, 1)
    *newer, count = counts[: int(whole) + 1].tolist()
    queue -= sum(newer)
    if queue <= 0 or queue >= count:
        return float(count) if queue > 0 else 0
    return float(count * betainc(count - queue, queue, 1 - part))
