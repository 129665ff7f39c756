"""The saved state, and how each released format becomes today's."""

import json
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.errors import DependencyError, InputError
from poolwright.settings.fields import Servers
from poolwright.settings.root import TWO_POOLS

FORMAT: Literal[3] = 3
# The modes are in rising order of rank. A daemon never replaces the saved state of a higher one.
Mode = Literal["trace", "dry-run", "control"]
Moment = Annotated[float, Field(ge=-1e10, le=1e11)]  # Unix seconds
_Count = Annotated[float, Field(ge=0)]
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, ArithmeticError, RecursionError)


class SavedEpoch(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    start: Moment
    covered_seconds: _Count
    arrivals: dict[str, _Count]
    rejected: dict[str, _Count]
    partial: bool = False

    @classmethod
    def of(cls, start: float, counts: Measurement) -> Self:
        fields = {name: getattr(counts, name) for name in cls.model_fields if name != "start"}
        return cls(start=start, **fields)

    def counts(self) -> Measurement:
        return Measurement(**self.model_dump(exclude={"start"}))


class SavedState(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False)

    format: Literal[3]
    mode: Mode
    pools: tuple[str, ...]
    good_at: Moment  # the last good poll
    epoch_seconds: float
    window: SavedEpoch  # the epoch in progress
    lacks_history: bool = False  # the first backfill had not ended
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
        if fields.get("format") == 2:
            fields = _from_format_2(fields)
        return SavedState.model_validate(fields)
    except _DAMAGE as error:
        path = error.errors()[0]["loc"] if isinstance(error, ValidationError) else ()
        place = ".".join(map(str, path))[:100] or "the top level"
        raise InputError(f"the saved state is damaged at {place!r}") from None


def readable_fields(document: bytes) -> dict[str, Any]:
    """The top level of the document, or {} if that is not a JSON object. Refuses a newer format."""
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


def _from_format_1(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 1 knew only two pools, and spelt them out."""
    window = dict(fields["window"])
    for counts in ("arrivals", "rejected"):
        window[counts] = {name: window.pop(f"{name}_{counts}", 0) for name in TWO_POOLS}
    return fields | {"format": 2, "pools": TWO_POOLS, "window": window, "record": fields["outcome"]}


def _from_format_2(fields: dict[str, Any]) -> dict[str, Any]:
    """Format 2 counted rejections over a time of their own, and tuned a goal in dry-run too."""
    window, seconds = fields["window"], fields["window"].get("rejected_seconds")
    stretch = window["covered_seconds"] / seconds if seconds else 0
    rejected = {name: n * stretch for name, n in window["rejected"].items()} if seconds else {}
    if fields["mode"] != "control":
        # The price of waiting was tuned to the waits under another autoscaler, so it is dropped.
        fields["controller"]["policy"].pop("goal", None)
    return fields | {"format": 3, "window": window | {"rejected": rejected}}
