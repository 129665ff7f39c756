"""Teaching the Controller the history that the source keeps."""

import json
import math
import zlib

import structlog

from poolwright.control.controller import Controller
from poolwright.control.snapshot import with_forecast_of
from poolwright.control.window import Window
from poolwright.daemon.farm.parts import Parts
from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.base import Source

_MOST_SECONDS = 21 * 86400
_MOST_EPOCHS = 20_160
_FEW_EPOCHS = 12  # what to ask for if the server refuses the whole

log = structlog.get_logger()


class Backfill:
    """The history that a Controller still lacks, from `since` on."""

    def __init__(
        self, settings: Settings, parts: Parts, controller: Controller, since: float = -math.inf
    ) -> None:
        self._settings, self._parts = settings, parts
        self._controller, self._since = controller, since
        # History must be learnt before anything newer. So a farm that has to wait for its turn
        # keeps a snapshot from before it went on, packed since hundreds of farms may be waiting.
        self._before_waiting: bytes | None = None
        self.done = False

    @property
    def waiting(self) -> bool:
        return self._before_waiting is not None

    def attempt(self, now: float, epoch: float) -> Window | None:
        """The last epoch of history, to decide on, if it has data. Raises DependencyError."""
        controller = learner = self._controller
        with self._parts.backfill_turn() as granted:
            if not granted:
                if not self.waiting:
                    self._before_waiting = zlib.compress(json.dumps(controller.snapshot()).encode())
                return None
            packed, self._before_waiting, self.done = self._before_waiting, None, True
            if packed:
                learner = Controller(self._settings)
                learner.restore(json.loads(zlib.decompress(packed)))
            known, last = _learn_history(self._parts.source, learner, self._since, now, epoch)
        if known:
            log.info("backfilled", epochs=known)
        if known and packed:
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
