"""The settings file that `init` writes. It is rendered here, since PyYAML writes no comments."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from poolwright.errors import InputError
from poolwright.settings.load import assign

_SECTIONS = ("preset", "source", "farm", "pool")  # these come first, in this order
_COMMENT_COLUMN = 32
# Such text needs no quotes: YAML reads it back unchanged, or as the number that it spells.
_PLAIN = re.compile(r"(?!null$|yes$|no$|on$|off$)[a-z][\w./:-]*\w|(0|[1-9]\d*)(\.\d+)?([a-z]\w*)?")

Line = tuple[str | None, str]  # a value, and its comment


def render(lines: Mapping[str, Line], footer: str) -> str:
    """The text of the file, from `lines` by dotted key."""
    tree: dict[str, Any] = {name: {} for name in _SECTIONS}
    for key, line in lines.items():
        assign(tree, key.split("."), line)
    header = "# Written by `poolwright init`. `poolwright check --dry-run --config FILE` tries it."
    return "\n".join([header, *_rendered(tree, ""), *footer.strip().splitlines(), ""])


def require_new(path: Path) -> None:
    if path.exists() or path.is_symlink():
        raise InputError(f"{path} exists, and is left as it is; name another file with --output")
    if not path.parent.is_dir():
        raise InputError(f"--output {path}: there is no such folder")


def write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"--output {path}: {error.strerror}") from None


def _rendered(tree: dict[str, Any], indent: str, *, in_preset: bool = False) -> Iterator[str]:
    for name, node in tree.items():
        if isinstance(node, tuple):
            value, comment = node
            line = f"{indent}{name}: {_scalar(value, is_name=in_preset or name == 'namespace')}"
            yield f"{line:{_COMMENT_COLUMN}} # {comment}" if comment else line
        elif node:
            yield f"{indent}{name}:"
            yield from _rendered(node, indent + "  ", in_preset=in_preset or name == "preset")


def _scalar(value: str | None, *, is_name: bool) -> str:
    if value is None:
        return "null"
    # A queue that is named 1.50 or true must stay text.
    needs_quotes = is_name and (value[:1].isdigit() or value in ("true", "false"))
    plain = _PLAIN.fullmatch(value) and not needs_quotes
    return value if plain else json.dumps(value, ensure_ascii=not value.isprintable())
