"""Finding a few series in a large /metrics page.

Parsing every line of a page would take seconds. So the page is searched in blocks for the wanted
names, and only the lines that are found are parsed.
"""

import difflib
import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from poolwright.errors import DependencyError
from poolwright.sources.base import TooManySeriesError
from poolwright.sources.series.selectors import STRING, Selector, Series

MOST_LINE_BYTES = 1024 * 1024
_OPENING_BYTES = 4096

# A timestamp or an exemplar may follow the value.
_SAMPLE = re.compile(rf'[ \t]*([^\s{{#]*)[ \t]*(?:\{{((?:{STRING}|[^"\'`}}])*)\}}|(?<=\s))\s*(\S*)')
_QUOTED = r'"((?:[^"\\]|\\.)*)"'
_LABEL = re.compile(rf"\s*(?:(\w+)|{_QUOTED})\s*(?:=\s*{_QUOTED}\s*)?(?:,\s*|$)")
_ESCAPE = re.compile(r'\\([\\"n])')
# How a page of metrics begins: with a family's description, or with a sample after any comments.
_OPENING = re.compile(
    rb"(?:\xef\xbb\xbf)?(?:\s*#.*\n)*?\s*"
    rb"(?:# (?:HELP|TYPE) |# EOF|[a-z_:][\w:]*(?:\{.*\})?[ \t]+(?:[-+.\deE]+|NaN|[-+]Inf)(?:\s|$))"
)
# Any series with its value, in printable ASCII, so that it is safe to show.
_SHOWN = re.compile(rb"^(([A-Za-z_:][\w:]{0,200})(?:\{[ -~]{0,200}\})?) [-+.\dNI]", re.MULTILINE)


class ScrapedPage(NamedTuple):
    series: dict[Selector, dict[Series, float]]
    is_metrics: bool  # False for a sign-in page, say


def find_series(
    chunks: Iterable[bytes],
    selectors: Collection[Selector],
    most_series: int,
    *,
    openmetrics: bool = False,
) -> ScrapedPage:
    """The series that each selector matches, by their names as the page spells them."""
    found: dict[Selector, dict[Series, float]] = {selector: {} for selector in selectors}
    names = {selector.name for selector in selectors}
    searches = _searches(selectors)
    opening = last = b""
    for block in _blocks(chunks):
        if len(opening) < _OPENING_BYTES:
            opening += block[: _OPENING_BYTES - len(opening)] + b"\n"
        last = block[-64:].rstrip() or last
        for line in _lines_with(block, searches):
            if not (sample := _parse(line, names)):
                continue
            name, labels, value = sample
            for selector, series in found.items():
                if selector.name == name and selector.matches(labels):
                    series[Series.of(name, labels)] = value
        if sum(map(len, found.values())) > most_series:
            raise TooManySeriesError(most_series)
    if not last:
        raise DependencyError("missing", "the page is empty")
    if openmetrics and not last.endswith(b"# EOF"):
        raise DependencyError("partial", "the OpenMetrics page ends without # EOF")
    return ScrapedPage(found, any(found.values()) or bool(_OPENING.match(opening)))


def similar_series(chunks: Iterable[bytes], names: set[str]) -> list[str]:
    """A few series of the metrics that are named most like these."""
    examples: dict[str, list[str]] = {}
    for block in _blocks(chunks):
        for series, name in _SHOWN.findall(block):
            if len(examples) < 10_000 and len(kept := examples.setdefault(name.decode(), [])) < 4:
                kept.append(series.decode())
    nearest = (difflib.get_close_matches(name, examples, n=1, cutoff=0) for name in names)
    return [series for name in sorted(set().union(*nearest)) for series in examples[name]]


def _searches(selectors: Iterable[Selector]) -> list[re.Pattern[bytes]]:
    """Quick patterns that match every wanted line, and perhaps others.

    Each costs a pass over the page, so all the selectors of one metric share a pattern.
    """
    values: dict[str, set[str]] = {}
    for selector in selectors:
        literal = next((m.value for m in selector.matchers if m.operator == "="), "")
        plain = re.fullmatch(r'[^"\\\n]+', literal)  # The page escapes any other value.
        stem = re.sub(r"(?<=_)(total|created)$", "", selector.name)
        values.setdefault(stem, set()).add(re.escape(f'"{plain[0]}"') if plain else "")
    return [
        re.compile(f"{re.escape(stem)}.*?(?:{'|'.join(sorted(wanted))})".encode(errors="replace"))
        for stem, wanted in values.items()
    ]


def _blocks(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """The same bytes, cut only at line ends."""
    rest = b""
    for chunk in chunks:
        whole, line_end, tail = chunk.rpartition(b"\n")
        if line_end:
            yield rest + whole
            rest = b""
        rest += tail
        if len(rest) > MOST_LINE_BYTES:
            raise DependencyError("too_large", "a line of the page is over 1 MiB; is it /metrics?")
    yield rest


def _lines_with(block: bytes, searches: list[re.Pattern[bytes]]) -> Iterator[bytes]:
    for search in searches:
        end = 0
        while hit := search.search(block, end):
            start, end = block.rfind(b"\n", 0, hit.start()) + 1, block.find(b"\n", hit.end())
            end = len(block) if end < 0 else end
            yield block[start:end]


def _parse(line: bytes, names: set[str]) -> tuple[str, dict[str, str], float] | None:
    text = line.decode(errors="replace").lstrip("\ufeff \t")
    if not text.startswith((*names, "{")):
        return None
    sample = _SAMPLE.match(text + " ")
    name = sample[1] if sample else text.partition("{")[0].strip()
    if name and name not in names:
        return None
    try:
        if not sample:
            raise ValueError
        labels = _labels(sample[2] or "")
        return name or labels.pop("__name__"), labels, float(sample[3])
    except (ValueError, LookupError):
        raise DependencyError("malformed", f"cannot read a line of {name or 'the page'}") from None


def _labels(text: str) -> dict[str, str]:
    """The client library's parser would refuse names that begin with __, unlike Prometheus."""
    labels, at, text = dict[str, str](), 0, text.strip()
    while at < len(text):
        pair = _LABEL.match(text, at)
        if not pair:
            raise ValueError
        bare_name, quoted_name, value = pair.groups()
        if value is not None:
            labels[bare_name or _unescaped(quoted_name)] = _unescaped(value)
        elif bare_name:
            raise ValueError
        else:  # A quoted string that stands alone is the name of the metric.
            labels["__name__"] = _unescaped(quoted_name)
        at = pair.end()
    return labels


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda escape: escape[1].replace("n", "\n"), text)
