"""JSON as a table: an array, JSON Lines, an API's pages, or a Prometheus range query."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from poolwright.errors import InputError
from poolwright.traces.files.content import over_limit
from poolwright.traces.files.grid import Grid, as_text, check_size
from poolwright.traces.files.layout import MOST_COLUMNS, Layout, no_table, table_of_values
from poolwright.traces.files.names import ANY_TIME_WORDS, has_word, quoted
from poolwright.traces.files.spellings import kind_of

PROMETHEUS = "a Prometheus range query"
RECORDS = "JSON records"
MOST_BYTES = 128 << 20
_DEEPEST = 6  # levels of objects in which records and fields are looked for
# Around documents: space, comments, the fences of Markdown, and the headers that `curl -i` saves.
_BETWEEN = re.compile(r"(?:[\s,]++|(?:#|//|```).*+|HTTP/.*+(?:\n.++)*+)*+")


def is_json(data: bytes) -> bool:
    head = data[: 1 << 16].decode(errors="replace")
    return bool(re.match(rf'{_BETWEEN.pattern}(\{{\s*["}}]|\[\s*[\[\]{{])', head))


def read_json(data: bytes, name: str, wanted: list[str]) -> tuple[Layout, Grid]:
    """`wanted` are the names in the user's flags, which may be nested fields such as `a.b`."""
    if len(data) > MOST_BYTES:
        raise over_limit(f"{name} is JSON", f"{MOST_BYTES >> 20} MiB")
    found = _documents(data.decode(), name)
    if failed := next((d for d in found if _is_failure(d)), None):
        cause = quoted(str(failed.get("error") or failed["message"]))
        raise InputError(f"{name} holds a failed query: {cause}; fix it and fetch it again")
    records = _records(found)
    if not records:
        if isinstance(found[0], dict) and "resultType" in str(found[0]):
            raise InputError(f"{name}: the query matched no series; check its labels and its span")
        raise no_table(name)
    if all(isinstance(record, list) for record in records):
        return table_of_values(records, name, "JSON arrays")
    if not all(isinstance(record, dict) for record in records):
        raise InputError(f"{name} is JSON, but not a list of records; save one object a job")
    if isinstance(records[0].get("metric"), dict) or isinstance(records[0].get("values"), list):
        return _range_query(records, name)
    # Nested objects have times of their own, such as when a job's commit or user was created.
    if not any(map(_has_time, records[:: len(records) // 100 + 1])):
        records = [dict(_fields(record)) for record in records]
    elif nested := {each for each in wanted if "." in each}:
        records = [r | {key: v for key, v in _fields(r) if key in nested} for r in records]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > MOST_COLUMNS:
        raise over_limit(f"{name} is", f"{MOST_COLUMNS:,} columns")
    check_size(name, len(records), len(records) * len(keys))
    rows = (list(map(as_text, map(record.get, keys))) or [""] for record in records)
    layout = Layout(RECORDS, list(map(as_text, keys)), [], "", 0, row_word="record")
    return layout, Grid.of(rows, name)


def _documents(text: str, name: str) -> list[Any]:
    """One document, or one after another: JSON Lines, or pages that were saved together."""
    decoder, found = json.JSONDecoder(strict=False), []
    at = 0
    try:
        while (gap := _BETWEEN.match(text, at)) and gap.end() < len(text):
            document, at = decoder.raw_decode(text, gap.end())
            found.append(document)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{name}, line {error.lineno}: not valid JSON: {error.msg}; fix it or fetch it again"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON: too deep, or a number is too long") from None
    return found


def _is_failure(document: Any) -> bool:
    """As Prometheus, GitHub and GitLab report one."""
    if not isinstance(document, dict) or not document.keys() & {"error", "message"}:
        return False
    return document.keys() <= {"status", "error", "errorType", "message", "documentation_url"}


def _records(found: list[Any]) -> list[Any]:
    """The documents or their elements, or else the lists that these wrap."""
    items = list(chain.from_iterable(d if isinstance(d, list) else [d] for d in found))
    if items and all(isinstance(i, list) and all(isinstance(r, dict) for r in i) for i in items):
        items = list(chain.from_iterable(items))  # an array of pages
    if not items or not isinstance(first := items[0], dict) or "metric" in first:
        return items
    alone = first is found[0] and len(found) == 1
    if not alone and (_has_time(first) or any(has_word(key, ["id"]) for key in first)):
        return items
    lists = {
        key: len(value)
        for key, value in _fields(first)
        if isinstance(value, list)
        and all(isinstance(each, dict | list) for each in value[:1])
        and key != "steps"  # of a single CI job
    }
    if not lists:
        return items
    path = max(lists, key=lambda key: lists[key])
    pages = (dict(_fields(item)).get(path) if isinstance(item, dict) else None for item in items)
    return list(chain.from_iterable(page if isinstance(page, list) else [None] for page in pages))


def _has_time(record: dict[str, Any]) -> bool:
    kinds = ((key, kind_of(as_text(value))) for key, value in record.items())
    return any(
        kind == "date" or (kind == "number" and has_word(key, ANY_TIME_WORDS))
        for key, kind in kinds
    )


def _fields(record: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in record.items():
        if isinstance(value, dict) and prefix.count(".") < _DEEPEST:
            yield from _fields(value, f"{prefix}{key[:200]}.")
        else:
            yield prefix + key, value


def _range_query(result: list[Any], name: str) -> tuple[Layout, Grid]:
    """Columns of time, value, the series' full name, and each label."""

    def rows() -> Iterator[list[str]]:
        for metric, series in zip(metrics, result, strict=True):
            pairs = ",".join(f'{label}="{metric[label]}"' for label in labels if label in metric)
            texts = [f"{metric.get('__name__', '')}{{{pairs}}}", *map(metric.get, labels)]
            rest = list(map(as_text, texts))
            for time, value in series["values"]:
                yield [as_text(float(time)), as_text(float(value)), *rest]

    try:
        metrics = [series.get("metric", {}) for series in result]
        labels = sorted({label for metric in metrics for label in metric} - {"__name__"})
        names = ["time", "value", "series", *(as_text(f"label {label}") for label in labels)]
        return Layout(PROMETHEUS, names, [], "", 0, row_word=""), Grid.of(rows(), name)
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name} is not a reply from /api/v1/query_range; save that, or use `poolwright record`"
        ) from None
