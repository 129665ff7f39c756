"""Options that several commands share."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from poolwright.durations import parse_duration
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.settings import Settings

Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of text.")]


@dataclasses.dataclass(frozen=True)
class SettingsOptions:
    config: Annotated[
        Path | None,
        typer.Option(envvar="POOLWRIGHT_CONFIG", metavar="FILE", help="A YAML file of settings."),
    ] = None
    assignments: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change one setting. Repeatable."),
    ] = None

    def load(self, defaults: Mapping[str, object] | None = None) -> "Settings":
        from poolwright.settings.load import load_settings

        return load_settings(self.config, self.assignments or (), defaults)


def duration_flag(flag: str, text: str) -> timedelta:
    try:
        return parse_duration(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def check_speed(speed: float | None) -> None:
    if speed is not None and not 0.001 <= speed < math.inf:
        raise InputError("--speed must be at least 0.001, such as 3600 for an hour a second")


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each dataclass parameter as its fields, so that shared flags are defined once."""
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for parameter in inspect.signature(command).parameters.values():
        if dataclasses.is_dataclass(parameter.annotation):
            groups[parameter.name] = parameter.annotation
        else:
            flat.append(parameter)
    for group in groups.values():
        flat.extend(inspect.signature(group).parameters.values())

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**fields)
        command(**values)

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in flat]
    regrouped.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped
