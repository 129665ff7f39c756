"""Settings from a file, then the environment, then `--set`; the later wins.

All three are merged into one tree of text before anything is validated. The origin of each key is
kept beside the tree, so that an error can name the line, variable or flag that is wrong.
"""

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from poolwright.errors import InputError
from poolwright.settings.root import ENV_PREFIX, Settings
from poolwright.settings.yaml_text import Key, parse_yaml
from poolwright.text import decode

MOST_BYTES = 256 * 1024


def load_settings(
    config: Path | None = None,
    assignments: Sequence[str] = (),
    defaults: Mapping[str, object] | None = None,
) -> Settings:
    """`assignments` are `--set` texts. Anything given overrides the `defaults`, by dotted key."""
    return _validated(*_given(config, assignments, defaults or {}))


def given_tree(config: Path | None, assignments: Sequence[str]) -> dict[str, Any]:
    """What the user wrote, by section, unchecked and with no default filled in."""
    return _given(config, assignments, {})[0]


def from_tree(tree: dict[str, Any]) -> Settings:
    """Settings from these sections alone, whatever the environment holds."""
    return _validated(tree, {})


def changed(settings: Settings, changes: Mapping[str, object]) -> Settings:
    """A validated copy, with the dotted keys of `changes` replaced."""
    tree = settings.model_dump(exclude_unset=True)
    for key, value in changes.items():
        assign(tree, key.split("."), value)
    return from_tree(tree)


def offline(settings: Settings) -> Settings:
    """The same farm without its live source and actuator, for a trace or a simulation."""
    poll = {"poll": settings.source.poll}
    return changed(
        settings, {"source": poll, "actuator": {}, "preset": {}, "energy.price_query": None}
    )


def sections() -> dict[str, type[BaseModel]]:
    """The model of each section, the optional ones too."""
    models: dict[str, Any] = {}
    for name, field in Settings.model_fields.items():
        models[name], *_ = get_args(field.annotation) or [field.annotation]  # `Model | None`
    return models


def setting_fields() -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key, with its pydantic field."""
    for name, section in sections().items():
        for key, field in section.model_fields.items():
            yield f"{name}.{key}", field


def parse_assignment(assignment: str) -> tuple[str, str | None]:
    """The dotted key and the value of one `--set`."""
    key, equals, value = assignment.partition("=")
    if not equals:
        raise InputError(f"--set {key}: expected KEY=VALUE, such as --set farm.servers=40")
    return key.strip(), _scalar(value)


def assign(tree: dict[str, Any], path: Sequence[str], value: object) -> None:
    for name in path[:-1]:
        if not isinstance(tree.get(name), dict):
            tree[name] = {}
        tree = tree[name]
    tree[path[-1]] = value


def _given(
    config: Path | None, assignments: Sequence[str], defaults: Mapping[str, object]
) -> tuple[dict[str, Any], dict[Key, str]]:
    tree: dict[str, Any] = {}
    origins: dict[Key, str] = {}
    for key, value in defaults.items():
        assign(tree, key.split("."), value)
    flags = (
        (tuple(key.split(".")), value, "--set") for key, value in map(parse_assignment, assignments)
    )
    for path, value, origin in (*_file(config), *_environment(), *flags):
        assign(tree, path, value)
        origins[path] = origin
    return tree, origins


def _file(config: Path | None) -> Iterator[tuple[Key, Any, str]]:
    if config is None:
        return
    tree, lines = _read_yaml(config)
    if not isinstance(tree, dict):
        raise InputError(f"{config}: expected sections, such as `farm: {{servers: 40}}`")
    for name, section in tree.items():
        if name == "pool" and not section:  # Even an empty one makes it a farm of one pool.
            yield (name,), {}, f"{config}, line {lines[name,]}"
        elif isinstance(section, dict):
            for key, value in section.items():
                yield (name, key), value, f"{config}, line {lines.get((name, key), lines[name,])}"
        elif section is not None:  # A section is None if all its keys are commented out.
            yield (name,), section, f"{config}, line {lines[name,]}"


def _read_yaml(config: Path) -> tuple[Any, dict[Key, int]]:
    try:
        with config.open("rb") as file:
            data = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{config}: {error.strerror}; check the path given to --config") from None
    if len(data) > MOST_BYTES:
        raise InputError(f"{config} is over {MOST_BYTES // 1024} KiB; is it the settings file?")
    try:
        tree, lines = parse_yaml(decode(data, str(config)))
    except yaml.YAMLError as error:
        # The error's own text is not shown, since it quotes a line that may hold a secret.
        mark = getattr(error, "problem_mark", None)
        place = f"{config}, line {mark.line + 1}" if mark else str(config)
        problem = getattr(error, "problem", None) or "it holds control characters"
        cure = "; indent with spaces" if "\\t" in problem else ""
        raise InputError(f"{place}: not valid YAML: {problem}{cure}") from None
    return ({} if tree is None else tree), lines


def _environment() -> Iterator[tuple[Key, Any, str]]:
    for name, value in os.environ.items():
        # Without `__` it is not ours: a Service named poolwright injects POOLWRIGHT_PORT and more.
        if name.upper().startswith(ENV_PREFIX) and "__" in name:
            path = tuple(name[len(ENV_PREFIX) :].lower().split("__"))
            yield path, _scalar(value), name


def _scalar(text: str) -> str | None:
    return None if text.strip() in ("", "null") else text.strip()


def _validated(tree: dict[str, Any], origins: dict[Key, str]) -> Settings:
    unknown = [name for name in tree if name not in Settings.model_fields]
    if unknown:
        inner = tree[unknown[0]]
        path = (unknown[0], *list(inner)[:1]) if isinstance(inner, dict) else (unknown[0],)
        raise InputError(_located(path, _unknown(path), origins))
    # Settings(**tree) would read the environment again, and bring back what the caller left out.
    settings = Settings.__new__(Settings)
    try:
        BaseModel.__init__(settings, **tree)
    except ValidationError as error:
        raise InputError("\n".join(_explain(fault, origins) for fault in error.errors())) from None
    return settings


def _explain(error: ErrorDetails, origins: dict[Key, str]) -> str:
    path = tuple(str(part) for part in error["loc"])
    if error["type"] == "extra_forbidden" and len(path) <= 2:
        return _located(path, _unknown(path), origins)
    problem = error["msg"].removeprefix("Value error, ").replace("Input should", "should")
    if error["type"] == "extra_forbidden":
        problem = f"no such key; see {'.'.join(path[:2])} in the manual's page of settings"
    elif error["type"] == "model_type":
        problem = "is a section; set a key inside it"
    elif error["type"] in ("tuple_type", "list_type"):
        problem = "should be a list, such as [first, second]"
    elif error["type"] in ("float_parsing", "int_parsing"):
        problem = f"{problem.split(',')[0]}, in digits and with a point for decimals"
    return _located(path, f"{'.'.join(path)}: {problem}" if path else problem, origins)


def _unknown(path: Key) -> str:
    """Suggests the nearest key. If none is near, it also lists the keys of the section."""
    if path == ("pool", "max_servers"):  # The nearest keys by spelling belong to two pools.
        return "pool.max_servers: no such setting; did you mean farm.servers?"
    key, known = ".".join(path), [key for key, _ in setting_fields()]
    misplaced = [other for other in known if other.rsplit(".", 1)[-1] == path[-1]]
    nearest = difflib.get_close_matches(key, misplaced or known, n=1, cutoff=0)
    message = f"{key}: no such setting; did you mean {nearest[0]}?"
    in_section = [other.partition(".")[2] for other in known if other.startswith(f"{path[0]}.")]
    is_misspelt = difflib.get_close_matches(path[-1], in_section, cutoff=0.75)
    if misplaced or is_misspelt or not in_section:
        return message
    return f"{message} The keys of {path[0]} are {', '.join(in_section)}"


def _located(path: Key, message: str, origins: dict[Key, str]) -> str:
    origin = origins.get(path) or origins.get(path[:2])
    return f"{message} ({origin})" if origin else message
