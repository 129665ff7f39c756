"""Series selectors as PromQL writes them: `name{label="value", other=~"a|b"}`."""

import codecs
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass

from poolwright.errors import InputError

MOST_CHARACTERS = 4096
STRING = r"""(?:"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|`[^`]*`)"""
_MATCHER = re.compile(rf"\s*([a-zA-Z_]\w*|{STRING})\s*(?:(=~|!~|!=|=)\s*({STRING})\s*)?(?:,|$)")
_SELECTOR = re.compile(rf"([a-zA-Z_:][\w:]*)?\s*(?:\{{((?:{STRING}|[^\"'`{{}}])*)\}})?", re.ASCII)
_ESCAPE = re.compile(r"\\(?:x\w{2}|u\w{4}|U\w{8}|[0-7]{3}|.)")


@dataclass(frozen=True)
class Selector:
    name: str
    matchers: tuple[tuple[str, re.Pattern[str], bool], ...]  # label, pattern, whether it must match
    literal: str = ""  # a label value that each matching series has, if there is one

    def matches(self, labels: Mapping[str, str]) -> bool:
        return all(
            bool(pattern.fullmatch(labels.get(label, ""))) == wanted
            for label, pattern, wanted in self.matchers
        )


def bare_selector(expression: str) -> str | None:
    """The selector in `selector` or `sum(selector)`, which mean the same here; else None."""
    text = expression.strip()
    summed = re.fullmatch(r"sum\s*\((.*)\)", text, re.DOTALL)
    text = summed[1].strip() if summed else text
    return text if 0 < len(text) <= MOST_CHARACTERS and _SELECTOR.fullmatch(text) else None


def parse_selector(expression: str) -> Selector:
    parts = _SELECTOR.fullmatch(bare_selector(expression) or "?")
    if not parts:
        raise _malformed(expression)
    names, matchers = [parts[1]] if parts[1] else [], []
    rest, literal = (parts[2] or "").strip(), ""
    while rest:
        matcher = _MATCHER.match(rest)
        if not matcher or not (matcher[2] or matcher[1][0] in "\"'`"):
            raise _malformed(expression)
        label, operator, value = _unquote(matcher[1]), matcher[2], _unquote(matcher[3] or '""')
        if not operator or (label, operator) == ("__name__", "="):
            names.append(value if operator else label)
        else:
            pattern = _regex(value if "~" in operator else re.escape(value))
            matchers.append((label, pattern, operator[0] == "="))
            literal = literal or (value if operator == "=" else "")
        rest = rest[matcher.end() :]
    if len(names) != 1 or not names[0] or not names[0].isprintable():
        raise InputError(f"{expression[:200]!r} must name exactly one metric")
    return Selector(names[0], tuple(matchers), literal)


def format_labels(labels: Mapping[str, str]) -> str:
    pairs = ",".join(f'{name}="{value}"' for name, value in sorted(labels.items()))
    return f"{{{pairs if pairs.isprintable() else ascii(pairs)[1:-1]}}}"


def _malformed(expression: str) -> InputError:
    return InputError(
        f'{expression[:200]!r} is not a selector such as name{{label="value"}}; '
        "in a shell, put single quotes around it; for PromQL, set source.kind to prometheus"
    )


def _unquote(text: str) -> str:
    if text[0] not in "\"'`":
        return text
    return text[1:-1] if text[0] == "`" else _ESCAPE.sub(_unescape, text[1:-1])


def _unescape(escape: re.Match[str]) -> str:
    try:
        if escape[0][1] in "abfnrtv\\\"'xuU0123":
            return codecs.decode(escape[0], "unicode_escape")
    except UnicodeError:
        pass
    raise InputError(f"{escape[0]!r} is not an escape; double the backslash")


def _regex(pattern: str) -> re.Pattern[str]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")  # such as [[:alpha:]], which Python would misread
            return re.compile(pattern, re.DOTALL)
    except (re.error, Warning, RecursionError, OverflowError, ValueError) as error:
        raise InputError(f"{pattern[:200]!r} is not a regular expression: {error}") from None
