"""The base class of a section of the settings, and the types that sections share.

A file, the environment and `--set` all give their values as text, so each type parses its own.
"""

import os
from datetime import timedelta
from pathlib import Path
from typing import Annotated, Any, get_args
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import yaml
from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    ValidationInfo,
    field_validator,
)

from poolwright.durations import format_duration, parse_duration
from poolwright.settings.yaml_text import parse_yaml

MOST_SERVERS = 10_000_000


class Section(BaseModel):
    """A group of settings. The docstring under a field is its entry in docs/settings.md."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        serialize_by_alias=True,
        hide_input_in_errors=True,  # A value may be a secret.
    )

    @field_validator("*", mode="before")
    @classmethod
    def _choices_in_any_case(cls, value: object, info: ValidationInfo) -> object:
        kind = cls.model_fields[str(info.field_name)].annotation
        parts = [kind, *get_args(kind)]  # An optional setting has its choices one level down.
        choices = (choice for part in parts for choice in get_args(part) if isinstance(choice, str))
        wanted = value.strip().lower() if isinstance(value, str) else None
        return next((choice for choice in choices if choice.lower() == wanted), value)


def _duration(value: object) -> timedelta:
    duration = value if isinstance(value, timedelta) else parse_duration(str(value))
    if duration < timedelta(0):
        raise ValueError("must not be negative")
    return duration


def _positive(duration: timedelta) -> timedelta:
    if duration < timedelta(milliseconds=1):
        raise ValueError("must be at least 1ms")
    return duration


def _time_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f"{name!r} is not a time zone; use a name such as Europe/Berlin") from None
    return name


def from_yaml(value: Any) -> Any:
    """Lets `--set` and the environment give a mapping or a list as one line of YAML."""
    try:
        return parse_yaml(value)[0] if isinstance(value, str) else value
    except yaml.YAMLError:
        raise ValueError("must be YAML, such as {key: value, other: value}") from None


Duration = Annotated[
    timedelta, BeforeValidator(_duration), PlainSerializer(format_duration, when_used="json")
]
PositiveDuration = Annotated[Duration, AfterValidator(_positive)]
Amount = Annotated[float, Field(ge=0, le=1e12)]
Price = Annotated[float, Field(ge=-1e9, le=1e9)]
Servers = Annotated[int, Field(ge=0, le=MOST_SERVERS)]
TimeZoneName = Annotated[str, AfterValidator(_time_zone)]
# No shell expands the ~ of a settings file, or of `--set state.file=~/x`.
File = Annotated[Path, AfterValidator(lambda path: Path(os.path.expanduser(path)))]
FromYaml = BeforeValidator(lambda value: from_yaml(value) or {})
