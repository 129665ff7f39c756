"""The reply to a Prometheus range query, as a long table."""

import json
from collections.abc import Iterator
from typing import Any

from poolwright.errors import InputError
from poolwright.traces.files.grid import Grid
from poolwright.traces.files.layout import Layout
from poolwright.traces.files.names import quoted

FORM = "a Prometheus range query"
MOST_BYTES = 128 << 20


def read_json(data: bytes, name: str) -> tuple[Layout, Grid]:
    """Columns of time, value, the series' full name, and each label that tells series apart."""
    if len(data) > MOST_BYTES:
        raise InputError(
            f"{name} is over the limit of {MOST_BYTES >> 20} MiB for JSON; use `poolwright record`"
        )
    try:
        reply = json.loads(data)
    except json.JSONDecodeError as error:
        raise InputError(f"{name}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{name}: not valid JSON: too deep, or a number is too long") from None
    if isinstance(reply, dict) and reply.get("status") == "error":
        raise InputError(f"{name} holds a failed query: {quoted(str(reply.get('error')))}")
    for key in ("data", "result"):
        reply = reply.get(key, reply) if isinstance(reply, dict) else reply
    if reply == []:
        raise InputError(f"{name}: the query matched no series; check its labels and its span")
    try:
        rows = _rows([reply] if isinstance(reply, dict) else reply)
        return Layout(FORM, next(rows), [], "", 0, row_word=""), Grid.of(rows, name)
    except (AttributeError, KeyError, TypeError, ValueError):
        raise InputError(
            f"{name} is JSON, but not a reply from /api/v1/query_range; save that, or use CSV"
        ) from None


def _rows(result: list[Any]) -> Iterator[list[str]]:
    metrics = [series.get("metric", {}) for series in result]
    labels = sorted({label for metric in metrics for label in metric} - {"__name__"})
    yield ["time", "value", "series", *(f"label {label}" for label in labels)]
    for metric, series in zip(metrics, result, strict=True):
        pairs = ",".join(f'{label}="{metric[label]}"' for label in labels if label in metric)
        texts = [f"{metric.get('__name__', '')}{{{pairs}}}", *(metric.get(n, "") for n in labels)]
        rest = [text.replace("\0", "") for text in texts]
        yield from (
            [str(float(time)), str(float(value)), *rest] for time, value in series["values"]
        )
