"""How a command declares its flags, and the flags that several commands share.

Typer cannot share a set of flags between commands. So a set is a dataclass, which a command takes
as one parameter, and `for_typer` shows Typer its fields.
"""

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


def option(
    text: str, metavar: str | None = None, *, name: str = "", default: Any = None, **more: Any
) -> Any:
    """Declare a flag with a value. Without a `name`, it is named after its parameter or field."""
    declared = typer.Option(*name.split(), help=text, metavar=metavar, **more)
    return dataclasses.field(default=default, metadata={"typer": declared})


def switch(name: str, text: str, **more: Any) -> Any:
    return option(text, name=name, default=False, **more)


JSON = switch("--json", "Print JSON instead of text.")


@dataclasses.dataclass(frozen=True)
class SettingsOptions:
    config: Path | None = option("A YAML file of settings.", "FILE", envvar="POOLWRIGHT_CONFIG")
    assignments: list[str] | None = option(
        "Change one setting. Repeatable.", "KEY=VALUE", name="--set"
    )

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


def for_typer(command: Callable[..., None]) -> Callable[..., None]:
    parameters = inspect.signature(command).parameters.values()
    groups = {p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)}
    flat = [_parameter(p.name, p.annotation, p.default) for p in parameters if p.name not in groups]
    for group in groups.values():
        flat += [_parameter(field.name, field.type, field) for field in dataclasses.fields(group)]

    @functools.wraps(command)
    def regrouped(**values: Any) -> None:
        for name, group in groups.items():
            fields = {field.name: values.pop(field.name) for field in dataclasses.fields(group)}
            values[name] = group(**fields)  # type: ignore[operator]
        command(**values)

    regrouped.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    regrouped.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return regrouped


def _parameter(name: str, kind: Any, default: Any) -> inspect.Parameter:
    if isinstance(default, dataclasses.Field):
        kind, default = Annotated[kind, default.metadata["typer"]], default.default
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=kind)
