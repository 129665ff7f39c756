"""Teaching the Controller the history that the source keeps."""

import math

import structlog

from poolwright.control.controller import Controller
from poolwright.control.window import Window
from poolwright.errors import DependencyError
from poolwright.sources.base import Source

_MOST_SECONDS = 21 * 86400
_MOST_EPOCHS = 20_160
_FEW_EPOCHS = 12  # what to ask for if the server refuses the whole

log = structlog.get_logger()


def backfill(
    source: Source, controller: Controller, since: float, now: float, epoch: float
) -> Window | None:
    """Learn all but the last epoch, and return that one to decide on, if it has data."""
    wanted = max(math.ceil(min(now - since, _MOST_SECONDS) / epoch), 1)
    try:
        history = source.history(now, epoch, min(wanted, _MOST_EPOCHS))
    except DependencyError as error:
        log.warning("could not read the whole history, so trying a little", error=str(error))
        history = source.history(now, epoch, min(wanted, _FEW_EPOCHS))
    known, window = 0, None
    for ago, past in zip(range(len(history), 0, -1), history, strict=True):
        window = Window.of(now - ago * epoch, past) if past.covered_seconds else None
        known += bool(window)
        if window and ago > 1:
            controller.learn(window.observation(window.start + epoch, past))
    if known:
        log.info("backfilled", epochs=known)
    return window
