"""Users' names in selectors."""

import json


def labels(**values: str | None) -> str:
    """`{name="value",...}`. A JSON string is a PromQL string too, so any value stays text."""
    pairs = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in values.items())
    return f"{{{','.join(pairs)}}}"
