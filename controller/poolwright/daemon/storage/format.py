"""The saved state, and how each released format becomes today's."""

import json
from typing import Any, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from poolwright.control.window import Moment, Window
from poolwright.daemon.record import DecisionRecord, Mode
from poolwright.errors import DependencyError, InputError
from poolwright.settings.fields import Servers
from poolwright.settings.root import TWO_POOLS

FORMAT = 2


class SavedState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[2]
    mode: Mode
    pools: tuple[str, ...]
    good_at: Moment  # the last good poll
    epoch_seconds: float
    window: Window  # the epoch in progress
    sizes: tuple[Servers, ...] | None  # in force
    record: DecisionRecord | None
    decided_at: Moment | None
    controller: dict[str, Any]  # a `Controller.snapshot`, which has its own migrations

    @model_validator(mode="after")
    def _one_size_a_pool(self) -> Self:
        for sizes in (self.sizes, self.record.sizes if self.record else None):
            if sizes is not None and len(sizes) != len(self.pools):
                raise ValueError("the sizes do not match the pools")
        return self


def parse_state(document: bytes) -> SavedState:
    """Raises InputError if it is damaged, and DependencyError if it is from a newer release."""
    fields = readable_fields(document)
    try:
        if fields.get("format") == 1:
            fields = _from_format_1(fields)
        return SavedState.model_validate(fields)
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        path = error.errors()[0]["loc"] if isinstance(error, ValidationError) else ()
        place = ".".join(map(str, path))[:100] or "the top level"
        raise InputError(f"the saved state is damaged at {place!r}") from None


def readable_fields(document: bytes) -> dict[str, Any]:
    """The top level, or nothing if it is no JSON object. A newer format is refused."""
    try:
        fields = json.loads(document)
    except (ValueError, RecursionError):
        return {}
    found = fields.get("format") if isinstance(fields, dict) else None
    if isinstance(found, int) and found > FORMAT:
        raise DependencyError(
            "newer",
            f"the saved state is from a newer release (format {found}; this one reads {FORMAT}), "
            "so it is neither used nor overwritten; upgrade, or remove it",
        )
    return fields if isinstance(fields, dict) else {}


def describe_state(document: bytes | None) -> str:
    if document is None:
        return "none saved yet"
    return f"saved in mode {parse_state(document).mode}, {len(document):,} bytes"


def _from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only two pools, and spelt them out."""
    window = dict(fields["window"])
    for counts in ("arrivals", "rejected"):
        window[counts] = {name: window.pop(f"{name}_{counts}", 0) for name in TWO_POOLS}
    return fields | {"format": 2, "pools": TWO_POOLS, "window": window, "record": fields["outcome"]}
