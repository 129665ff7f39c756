"""JSON as a table: an array, JSON Lines, an API's pages, or a Prometheus range query."""

import json
import re
from collections.abc import Iterator
from itertools import chain
from typing import Any

from poolwright.errors import InputError
from poolwright.traces.files.content import over_limit, too_large
from poolwright.traces.files.grid import Grid, check_size
from poolwright.traces.files.json_lists import fields, find_records, is_time
from poolwright.traces.files.layout import MOST_COLUMNS, Layout, no_table, table_of_values
from poolwright.traces.files.names import quoted
from poolwright.traces.files.spellings import as_text

PROMETHEUS = "a Prometheus range query"
RECORDS = "JSON records"
MOST_BYTES = 128 << 20
# This skips space, comments, the fences of Markdown, and the headers that `curl -i` saves.
_BETWEEN = re.compile(r"(?:[\s,]++|(?:#|//|```).*+|HTTP/.*+(?:\n.++)*+)*+")


def is_json(data: bytes) -> bool:
    head = data[: 1 << 16].decode(errors="replace")
    return bool(re.match(rf'{_BETWEEN.pattern}(\{{\s*["}}]|\[\s*[\[\]{{])', head))


def read_json(data: bytes, name: str, wanted: set[str], notes: list[str]) -> tuple[Layout, Grid]:
    """`wanted` are the names in the user's flags, which may be nested fields such as `a.b`."""
    if len(data) > MOST_BYTES:
        raise too_large(f"{name} is JSON", MOST_BYTES)
    found = _documents(data.decode(), name)
    if failed := next(filter(_is_failure, found), None):
        cause = quoted(str(failed.get("error") or failed["message"]))
        raise InputError(f"{name} holds a failed query: {cause}; fix it and fetch it again")
    try:
        records = find_records(found, wanted, notes)
    except ValueError:
        raise InputError(f"{name} has more times than values, or fewer; fetch it again") from None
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
    # So they are read only if the records have no other time, or as far as a flag names them.
    sample = records[:: len(records) // 100 + 1]
    if not any(is_time(*field) for record in sample for field in record.items()):
        records = [dict(fields(record)) for record in records]
    elif nested := {key for key in wanted if "." in key}:
        records = [r | {key: value for key, value in fields(r) if key in nested} for r in records]
    keys = list(dict.fromkeys(chain.from_iterable(records)))
    if len(keys) > MOST_COLUMNS:
        raise over_limit(f"{name} is", f"{MOST_COLUMNS:,} columns")
    check_size(name, lines=len(records), cells=len(records) * len(keys))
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
    """Whether this is an error, as Prometheus, GitHub and GitLab report one."""
    if not isinstance(document, dict) or not document.keys() & {"error", "message"}:
        return False
    return document.keys() <= {"status", "error", "errorType", "message", "documentation_url"}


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
