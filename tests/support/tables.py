"""Small tables for the tests of the reader."""

import json
from datetime import UTC, datetime


def unix(text):
    time = datetime.fromisoformat(text)
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def rows(demand):
    columns = (demand.starts, demand.ends, *demand.counts.values())
    return list(zip(*(column.tolist() for column in columns), strict=True))


def said(found, text):
    return any(text in note for note in found.notes)


def hourly(header, *cells, first="2025-01-31T00:00"):
    """A CSV with a time before each of `cells`, an hour apart."""
    times = (datetime.fromtimestamp(unix(first) + 3600 * n, UTC) for n in range(len(cells)))
    lines = [f"{time:%Y-%m-%d %H:%M},{cell}" for time, cell in zip(times, cells, strict=True)]
    return "\n".join([header, *lines, ""])


def matrix(*series):
    """The reply to a range query. Each series is its labels and its values by the minute."""
    start = unix("2025-01-31")
    result = [
        {"metric": labels, "values": [[start + 60 * n, str(v)] for n, v in values.items()]}
        for labels, values in series
    ]
    return json.dumps({"status": "success", "data": {"resultType": "matrix", "result": result}})
