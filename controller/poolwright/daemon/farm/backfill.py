"""Teaching the Controller the history that the source keeps."""

import copy
import math

import structlog

from poolwright.control.controller import Controller
from poolwright.control.snapshot import with_forecast_of
from poolwright.control.window import Window
from poolwright.daemon.farm.parts import Parts
from poolwright.errors import DependencyError
from poolwright.sources.base import Source

_MOST_SECONDS = 21 * 86400
_MOST_EPOCHS = 20_160
_FEW_EPOCHS = 12  # what to ask for if the server refuses the whole

log = structlog.get_logger()


class Backfill:
    """The history that a Controller still lacks, from `since` on."""

    def __init__(self, parts: Parts, controller: Controller, since: float = -math.inf) -> None:
        self._parts, self._controller, self._since = parts, controller, since
        # History must be learnt before anything newer. So a farm that has to wait for its turn
        # keeps a Controller as it was, and that one learns the history.
        self._learner = controller
        self.done = False

    @property
    def waiting(self) -> bool:
        return not self.done and self._learner is not self._controller

    def attempt(self, now: float, epoch: float) -> Window | None:
        """The last epoch of history, to decide on, if it has data. Raises DependencyError."""
        controller = self._controller
        with self._parts.backfill_turn() as granted:
            if not granted:
                if not self.waiting:
                    self._learner = copy.deepcopy(controller)
                return None
            learner, self._learner, self.done = self._learner, controller, True
            known, last = _learn_history(self._parts.source, learner, self._since, now, epoch)
        if known:
            log.info("backfilled", epochs=known)
        if known and learner is not controller:
            controller.restore(with_forecast_of(learner.snapshot(), controller.snapshot()))
        return last


def _learn_history(
    source: Source, controller: Controller, since: float, now: float, epoch: float
) -> tuple[int, Window | None]:
    """Learn all but the last epoch. Return how many epochs have data, and that last one."""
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
    return known, window
