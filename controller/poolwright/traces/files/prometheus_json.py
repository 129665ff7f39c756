"""The reply to a Prometheus range query, as a long table."""

import csv
import io
import json
from typing import Any

from poolwright.errors import InputError
from poolwright.traces.files.names import quoted

FORM = "a Prometheus range query"
MOST_BYTES = 128 << 20


def as_csv(data: bytes, name: str) -> bytes:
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
        return _table([reply] if isinstance(reply, dict) else reply).encode(errors="replace")
    except (AttributeError, KeyError, TypeError, ValueError, csv.Error):
        raise InputError(
            f"{name} is JSON, but not a reply from /api/v1/query_range; save that, or use CSV"
        ) from None


def _table(result: list[Any]) -> str:
    metrics = [series.get("metric", {}) for series in result]
    labels = sorted({label for metric in metrics for label in metric} - {"__name__"})
    lines = [_row(["time", "value", "series", *(f"label {label}" for label in labels)])]
    for metric, series in zip(metrics, result, strict=True):
        pairs = ",".join(f'{label}="{metric[label]}"' for label in labels if label in metric)
        full_name = f"{metric.get('__name__', '')}{{{pairs}}}"
        rest = _row([full_name, *(metric.get(label, "") for label in labels)])
        lines += [f"{float(time)},{float(value)},{rest}" for time, value in series["values"]]
    return "".join(lines)


def _row(cells: list[str]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(" ".join(cell.split()) for cell in cells)
    return text.getvalue()
