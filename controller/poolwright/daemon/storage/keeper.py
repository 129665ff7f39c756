"""Loading and saving, with the rules on who may replace a saved state."""

from collections.abc import Callable
from typing import NamedTuple, get_args

import structlog

from poolwright.control.engine import Engine
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.format import Mode, SavedState, parse_state, readable_fields
from poolwright.errors import DependencyError, InputError

log = structlog.get_logger()


class DamagedStateError(DependencyError):
    """The saved state is of no use, so there is nothing more to load."""


class Restored(NamedTuple):
    state: SavedState
    forecast_fits: bool  # the settings of today


class StateKeeper:
    """Its methods raise only DependencyError."""

    def __init__(self, store: StateStore, mode: Mode, may_write: Callable[[], bool]) -> None:
        self._store, self._mode, self._may_write = store, mode, may_write
        self._ours: int | None = None  # a hash of what we saved last, so as not to parse it again

    def restore(self, engine: Engine, now: float) -> Restored | None:
        """Restore the engine, and return the rest of the state."""
        document = self._store.load()
        if document is None:
            return None
        try:
            state = parse_state(document)
            if (state.mode == "trace") != (self._mode == "trace") or (
                state.mode == "trace" and state.good_at > now
            ):
                log.info("the saved state is of another run, so it is not used", mode=state.mode)
                return None
            remark = engine.restore(state.controller)
        except InputError as error:
            outranked, problem = self._outranked_by(document), str(error).partition(";")[0]
            fate = "left" if outranked else f"moved to {self._store.set_aside()}"
            raise DamagedStateError("damaged", f"{problem}; it is {fate}") from None
        log.info(remark or "resumed from the saved state")
        if state.mode != self._mode:  # a dry-run's sizes were never in force
            state = state.model_copy(update={"sizes": None, "record": None})
        return Restored(state, remark is None)

    def save(self, state: SavedState) -> bool:
        """False where it was not ours to save."""
        found = self._store.load()
        if found is not None and hash(found) != self._ours and self._outranked_by(found):
            return False
        if not self._may_write():
            return False
        document = state.model_dump_json().encode()
        self._ours = hash(document)
        self._store.save(document)
        return True

    def _outranked_by(self, document: bytes) -> bool:
        modes = get_args(Mode)
        return readable_fields(document).get("mode") in modes[modes.index(self._mode) + 1 :]
