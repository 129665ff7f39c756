"""The floors that any pool may have: a minimum, a fallback and a schedule."""

from datetime import UTC, datetime, timedelta
from typing import Annotated, Self

from cronsim import CronSim, CronSimError
from pydantic import BeforeValidator, Field, field_validator, model_validator

from poolwright.settings.fields import PositiveDuration, Section, Servers, from_yaml

_MOST_ENTRIES = 100


def _moment(value: object, *, is_end: bool = False) -> object:
    """A date alone stands for the start of that day, or with `is_end` for its end."""
    if value is None or isinstance(value, datetime):
        return value
    text = str(value).strip()
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{text[:64]!r} is not a time; write 2026-03-02 08:00") from None
    if not 1900 <= moment.year < 2200:
        raise ValueError(f"the year {moment.year} is outside 1900 to 2199")
    is_date_alone = len(text) <= len("2026-03-02")
    return moment + timedelta(days=1) if is_end and is_date_alone else moment


_Start = Annotated[datetime | None, BeforeValidator(lambda value: _moment(value))]
_End = Annotated[datetime | None, BeforeValidator(lambda value: _moment(value, is_end=True))]


class ScheduledFloor(Section):
    cron: str | None = None
    """When the floor begins, as five cron fields."""
    duration: PositiveDuration | None = Field(None, alias="for")
    """How long it lasts each time."""
    start: _Start = Field(None, alias="from")
    """When a floor that comes once begins."""
    end: _End = Field(None, alias="to")
    """When it ends. A date alone includes that day."""
    min_servers: Servers
    """The floor."""

    @field_validator("cron")
    @classmethod
    def _five_fields(cls, cron: str | None) -> str | None:
        if cron is not None:
            try:
                if len(cron.split()) != 5:
                    raise CronSimError("Wrong number of fields")
                next(CronSim(cron, datetime(2000, 1, 1, tzinfo=UTC)))
            except (CronSimError, StopIteration) as error:
                problem = str(error).lower() or "a time that never comes"
                raise ValueError(f'{problem}; write five fields, as in "0 8 * * mon-fri"') from None
        return cron

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        given = {name for name, value in self if value is not None} - {"min_servers"}
        if given not in ({"cron", "duration"}, {"start", "end"}):
            raise ValueError("give either `cron` and `for`, or `from` and `to`")
        if self.start and self.end:
            if (self.start.tzinfo is None) != (self.end.tzinfo is None):
                raise ValueError("give an offset to both `from` and `to`, or to neither")
            if self.end <= self.start:
                raise ValueError("`to` must be after `from`")
        return self


class FloorSettings(Section):
    min_servers: Servers = 0
    """The pool never goes below this, even with no data."""
    fallback_servers: Servers | None = None
    """The pool grows to this after `control.fallback_after` without good data."""
    schedule: Annotated[
        tuple[ScheduledFloor, ...],
        BeforeValidator(lambda value: from_yaml(value) or ()),
        Field(max_length=_MOST_ENTRIES),
    ] = ()
    """Floors by time, reached one boot early. Each is `{cron, for, min_servers}` or
    `{from, to, min_servers}`, in `control.timezone`."""
