"""How long each row lasts, where a table gives only the times at which rows begin."""

import numpy as np

from poolwright.model.types import Array

_RUN = 12  # this many equal steps in a row are a resolution, and not rows left out by chance


def is_rising(times: Array) -> bool:
    return bool((times[1:] > times[:-1]).all())


def usual_step(steps: Array) -> float | None:
    """The step that most rows have, give or take jitter, if there is one."""
    middle = float(np.quantile(steps, 0.5, method="lower"))
    return middle if np.mean(np.abs(steps - middle) <= 0.2 * middle) >= 0.5 else None


def grid_step(steps: Array) -> float | None:
    """The shortest step, if all others are multiples of it: a table without its quiet rows."""
    shortest = float(steps.min())
    multiples = steps / shortest
    on_grid = shortest >= 10 and np.abs(multiples - multiples.round()).max() < 1e-3
    return shortest if on_grid and np.mean(multiples < 1.5) >= 0.05 else None


def is_uneven(starts: Array) -> bool:
    steps = np.diff(starts[:10_000])
    return not (usual_step(steps) or grid_step(steps))


def row_ends(starts: Array) -> Array:
    """A row lasts until the next begins, unless that is too far for its step: a gap follows."""
    steps = np.diff(starts)
    if steps.min() == steps.max():
        return np.append(starts[1:], starts[-1] + steps[0])
    step = usual_step(steps) or grid_step(steps)
    slack = 1.5 if step else 5
    local = np.full(len(starts), step or np.median(steps))
    changes = np.flatnonzero(np.abs(np.diff(steps)) > 1e-3) + 1
    runs = np.diff(changes, prepend=0, append=len(steps))
    if len(changes):
        steady = np.flatnonzero(np.repeat(runs >= _RUN, runs))
        local[steady + 1] = steps[steady]  # the row after a run, too, is of that resolution
        local[steady] = steps[steady]
    ends: Array = starts + local
    ends[:-1] = np.where(steps <= slack * local[:-1], starts[1:], ends[:-1])
    return ends
