"""YAML read as text, so that each setting's own type decides what a value means.

YAML's guesses are traps here: it reads `22:00` as 1320, `010` as 8 and `1e-5` as a word.
"""

from typing import Any

import yaml

_NULLS = {"", "~", "null", "Null", "NULL"}
_MOST_VALUES = 10_000
_DEEPEST = 20

Key = tuple[str, ...]


def parse_yaml(text: str) -> tuple[Any, dict[Key, int]]:
    """Return nested dicts, lists, strings and None, with the line of each key."""
    lines: dict[Key, int] = {}
    values = 0

    def convert(node: yaml.Node, path: Key) -> Any:
        nonlocal values
        values += 1
        if values > _MOST_VALUES or len(path) > _DEEPEST:  # Aliases can multiply without end.
            raise yaml.MarkedYAMLError(problem="too many values", problem_mark=node.start_mark)
        if isinstance(node, yaml.ScalarNode):
            return None if node.style is None and node.value in _NULLS else node.value
        if isinstance(node, yaml.SequenceNode):
            return [convert(item, (*path, str(i))) for i, item in enumerate(node.value)]
        merged, own = {}, {}
        for key, value in node.value:
            name = str(key.value) if isinstance(key, yaml.ScalarNode) else "?"
            item = convert(value, (*path, name))
            if name == "<<" and isinstance(item, dict):
                merged.update(item)
                continue
            if name in own:
                problem = f"{'.'.join((*path, name))} is set twice; keep one"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            lines[(*path, name)] = key.start_mark.line + 1
            own[name] = item
        return merged | own

    try:
        root = yaml.compose(text, yaml.BaseLoader)
    except RecursionError:
        raise yaml.MarkedYAMLError(problem="nested too deeply") from None
    return (None if root is None else convert(root, ())), lines
