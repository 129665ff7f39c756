"""What a setting's PromQL means: a selector of counters, a rate, or a running total."""

import re
from dataclasses import dataclass
from typing import Literal

from poolwright.errors import InputError
from poolwright.settings import Settings
from poolwright.sources.prometheus_api import promql_duration
from poolwright.sources.selectors import MOST_CHARACTERS, STRING, bare_selector


@dataclass(frozen=True)
class CounterQuery:
    setting: str
    expression: str
    kind: Literal["selector", "rate", "total"]
    resolution: float  # seconds between evaluations, where it is not a selector

    def over(self, seconds: float) -> str:
        """PromQL for its samples in the last `seconds`."""
        if self.kind == "selector":
            return f"{self.expression}[{promql_duration(seconds)}]"
        span = f"{promql_duration(seconds)}:{promql_duration(self.resolution)}"
        return f"({self.expression}\n)[{span}]"  # the line end closes a comment


def counter_query(settings: Settings, key: str) -> CounterQuery:
    expression: str = getattr(settings.source, key).strip()
    if not 0 < len(expression) <= MOST_CHARACTERS:
        raise InputError(f"source.{key}: must be 1 to {MOST_CHARACTERS} characters of PromQL")
    code = re.sub(STRING, "", expression)
    if re.search(r"\b(increase|i?delta)\s*\(", code):
        raise InputError(
            f"source.{key}: give the counter itself, or a rate() per second; "
            "Poolwright takes the increase over its own windows"
        )
    resolution = min(settings.source.poll, settings.control.epoch).total_seconds()
    if re.search(r"\bi?rate\s*\(|:(\w+_)?i?rate", code):  # or a recording rule's usual name
        return CounterQuery(key, expression, "rate", resolution)
    selector = bare_selector(expression)
    return CounterQuery(
        key, selector or expression, "selector" if selector else "total", resolution
    )
