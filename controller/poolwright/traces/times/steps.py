"""How long each row lasts, where a table gives only the times at which rows begin.

A long wait for the next row may be a gap in the data, or a change of step. It is a change only if
several rows in a row have the new step.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poolwright.model.types import Array

_RUN = 12  # This many equal steps in a row show a change of step, and not missing rows.
LONGEST_SCRAPE = 900  # Seconds. A series with longer steps is not taken for a polled one.


def is_rising(times: Array) -> bool:
    return bool((times[1:] > times[:-1]).all())


def usual_step(steps: Array) -> float | None:
    """The step that most rows have, give or take jitter, if there is one."""
    middle = float(np.quantile(steps, 0.5, method="lower"))
    return middle if np.mean(np.abs(steps - middle) <= 0.2 * middle) >= 0.5 else None


def is_regular(steps: Array) -> bool:
    """Whether nearly all of at least three steps are alike."""
    step = usual_step(steps) if len(steps) >= 3 else None
    return bool(step and np.mean(np.abs(steps - step) <= 0.2 * step) >= 0.8)


def grid_step(steps: Array) -> float | None:
    """The shortest step, if all others are multiples of it: a table without its quiet rows."""
    shortest = float(steps.min())
    multiples = steps / shortest
    on_grid = shortest >= 10 and np.abs(multiples - multiples.round()).max() < 1e-3
    return shortest if on_grid and np.mean(multiples < 1.5) >= 0.05 else None


def is_uneven(starts: Array) -> bool:
    steps = np.diff(starts[:10_000])
    return not (usual_step(steps) or grid_step(steps))


def row_ends(starts: Array, *, is_gauge: bool = False) -> Array:
    """A row lasts until the next begins, unless that is too far for its step: a gap follows.

    A gauge never leaves out its quiet rows, so for it even a few long steps mean a longer step.
    """
    steps = np.diff(starts)
    if steps.min() == steps.max():
        return np.append(starts[1:], starts[-1] + steps[0])
    step = usual_step(steps) or grid_step(steps)
    slack = 1.5 if step else 5  # A row that is more steps than this from the next has a gap.
    local = np.full(len(starts), step or np.median(steps))
    changes = np.flatnonzero(np.abs(np.diff(steps)) > 1e-3) + 1
    runs = np.diff(changes, prepend=0, append=len(steps))
    if len(changes):
        steady = np.flatnonzero(np.repeat(runs >= _RUN, runs))
        local[steady + 1] = steps[steady]  # The row after such a run has its step too.
        local[steady] = steps[steady]
    if is_gauge:
        nearby = np.median(sliding_window_view(np.pad(steps, (2, 3), "symmetric"), 5), axis=1)
        local = nearby if step else np.maximum(local, nearby)
    ends: Array = starts + local
    ends[:-1] = np.where(steps <= slack * local[:-1], starts[1:], ends[:-1])
    return ends


def spread(starts: Array, ends: Array, amounts: Array, edges: Array) -> Array:
    """The amount between each two `edges`, where a row's amount lies evenly over its time."""
    so_far = np.append(0, amounts.cumsum()).repeat(2)[1:-1]
    return np.diff(np.asarray(np.interp(edges, np.column_stack([starts, ends]).ravel(), so_far)))
