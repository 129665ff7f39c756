"""The saved state: its format, and the rules on who may replace it."""

import json
from collections.abc import Callable
from typing import Any, Literal, get_args

import structlog
from pydantic import BaseModel, ConfigDict, ValidationError

from poolwright.control.controller import Controller
from poolwright.daemon.monitor import Failures, Outcome
from poolwright.daemon.ports import StateStore
from poolwright.daemon.window import Moment, Window
from poolwright.errors import DependencyError, InputError
from poolwright.settings.fields import Servers

FORMAT = 1
# In rising order. A daemon never replaces the state of a higher mode.
Mode = Literal["trace", "dry-run", "control"]

log = structlog.get_logger()


class State(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[1]
    mode: Mode
    good_at: Moment  # the last good poll
    epoch_seconds: float
    window: Window  # the epoch in progress
    sizes: tuple[Servers, Servers] | None  # in force
    outcome: Outcome | None
    decided_at: Moment | None
    controller: dict[str, Any]


def parse_state(document: bytes) -> State:
    try:
        return State.model_validate_json(document)
    except ValidationError as error:
        place = ".".join(map(str, error.errors()[0]["loc"]))[:100] or "the top level"
        raise InputError(f"the saved state is damaged at {place!r}") from None


class StateKeeper:
    """Loads and saves. A failure is counted and logged, and never stops control."""

    def __init__(
        self, store: StateStore, mode: Mode, failures: Failures, may_write: Callable[[], bool]
    ) -> None:
        self._store, self._mode = store, mode
        self._failures, self._may_write = failures, may_write
        self._ours: bytes | None = None

    def restore(self, controller: Controller, now: float) -> tuple[State, bool] | None:
        """Restore the controller. Return the state, and whether its forecast still fits.

        Raises DependencyError if the store cannot be read.
        """
        document = self._store.load()
        if document is None:
            return None
        try:
            _require_known_format(document)
            state = parse_state(document)
            if (state.mode == "trace") != (self._mode == "trace") or (
                state.mode == "trace" and state.good_at > now
            ):
                log.info("the saved state is of another run, so it is not used", mode=state.mode)
                return None
            remark = controller.restore(state.controller)
        except InputError as error:
            self._set_aside(document, error)
            return None
        log.info(remark or "resumed from the saved state")
        if state.mode != self._mode:  # a dry-run's sizes were never in force
            state = state.model_copy(update={"sizes": None, "outcome": None})
        return state, remark is None

    def save(self, state: State) -> None:
        try:
            found = self._store.load()
            if found is not None and found != self._ours:
                _require_known_format(found)
                if self._outranked_by(found):
                    return
            if self._may_write():
                self._ours = state.model_dump_json().encode()
                self._store.save(self._ours)
                self._failures.note()
        except DependencyError as error:
            self._failures.note(error)

    def _set_aside(self, document: bytes, error: InputError) -> None:
        fate = "left" if self._outranked_by(document) else f"moved to {self._store.set_aside()}"
        problem = str(error).partition(";")[0]
        self._failures.note(DependencyError("damaged", f"{problem}; it is {fate}"))

    def _outranked_by(self, document: bytes) -> bool:
        modes = get_args(Mode)
        return _header(document).get("mode") in modes[modes.index(self._mode) + 1 :]


def _header(document: bytes) -> dict[str, object]:
    try:
        parsed = json.loads(document)
    except (ValueError, RecursionError):
        return {}
    return parsed if isinstance(parsed, dict) else {}


def _require_known_format(document: bytes) -> None:
    found = _header(document).get("format")
    if isinstance(found, int) and found > FORMAT:
        raise DependencyError(
            "newer",
            f"the saved state is from a newer release (format {found}; this one reads {FORMAT}), "
            "so it is neither used nor overwritten; upgrade, or remove it",
        )


def describe_state(document: bytes | None) -> str:
    if document is None:
        return "none saved yet"
    _require_known_format(document)
    return f"saved in mode {parse_state(document).mode}, {len(document):,} bytes"
