"""Loading and saving, with the rules on who may replace a saved state."""

from collections.abc import Callable
from typing import get_args

import structlog

from poolwright.control.engine import Engine
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.format import Mode, SavedState, parse_state, readable_fields
from poolwright.errors import DependencyError, InputError

log = structlog.get_logger()


class StateKeeper:
    """Its methods raise only DependencyError."""

    def __init__(self, store: StateStore, mode: Mode, may_write: Callable[[], bool]) -> None:
        self._store, self._mode, self._may_write = store, mode, may_write
        self._saved_hash: int | None = None  # spares us from parsing our own document again

    def restore(self, engine: Engine, now: float) -> tuple[SavedState | None, bool]:
        """Restore the engine. Return the saved state, and whether its forecast could be used."""
        document = self._store.load()
        if document is None:
            return None, False
        try:
            state = parse_state(document)
            is_of_trace = state.mode == "trace"
            is_from_later_in_trace = is_of_trace and state.good_at > now
            if is_of_trace != (self._mode == "trace") or is_from_later_in_trace:
                log.info("the saved state is of another run, so it is not used", mode=state.mode)
                return None, False
            remark = engine.restore(state.controller)
        except InputError as error:
            problem, may_move = str(error).partition(";")[0], not self._is_of_higher_mode(document)
            fate = f"moved to {self._store.set_aside()}" if may_move else "left"
            raise DependencyError("damaged", f"{problem}; it is {fate}") from None
        log.info(remark or "resumed from the saved state")
        if state.mode != self._mode:  # a dry-run's sizes were never in force
            state = state.model_copy(update={"sizes": None, "record": None})
        return state, remark is None

    def save(self, state: SavedState) -> bool:
        """Return False without saving if we do not lead, or if a higher mode has saved there."""
        found = self._store.load()
        if found and hash(found) != self._saved_hash and self._is_of_higher_mode(found):
            return False
        if not self._may_write():
            return False
        document = state.model_dump_json().encode()
        self._saved_hash = hash(document)
        self._store.save(document)
        return True

    def _is_of_higher_mode(self, document: bytes) -> bool:
        modes = get_args(Mode)
        return readable_fields(document).get("mode") in modes[modes.index(self._mode) + 1 :]
