"""The query API of Prometheus, and of Thanos, Mimir and the like."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np

from poolwright.errors import DependencyError, InputError
from poolwright.http.client import MIB, Endpoint, Reply
from poolwright.model.types import Array
from poolwright.settings import Settings
from poolwright.sources.selectors import format_labels

MOST_REPLY_BYTES = 8 * MIB
MOST_POINTS = 10_000  # Prometheus refuses over 11,000 a series


@dataclass(frozen=True)
class Samples:
    labels: str
    times: Array
    values: Array


class PrometheusApi:
    def __init__(self, settings: Settings) -> None:
        if settings.source.kind != "prometheus" or not settings.source.url:
            raise InputError("this needs source.kind: prometheus, and its address in source.url")
        self._endpoint = Endpoint(settings.source, "source")

    def instant(self, query: str, time: float) -> list[Samples]:
        return self._ask("query", query=query, time=f"{time:.3f}")

    def value(self, query: str, time: float, setting: str) -> float | None:
        """The value of a query that is meant to give one series, or None if it gives none."""
        series = only_one(self.instant(query, time), setting)
        return float(series.values[-1]) if series else None

    def values(self, query: str, first: float, step: float, count: int, setting: str) -> Array:
        """The same at `count` times, `step` apart, with NaN where there is no value."""
        values = np.full(count, np.nan)
        for offset in range(0, count, MOST_POINTS):
            last = min(offset + MOST_POINTS, count) - 1
            found = self._ask(
                "query_range",
                query=query,
                start=f"{first + offset * step:.3f}",
                end=f"{first + (last + 0.25) * step:.3f}",  # rounding must not lose the last
                step=promql_duration(step),
            )
            if series := only_one(found, setting):
                # Rounded, as a caching front end may move the times to multiples of the step.
                places = np.round((series.times - first) / step)
                inside = (places >= 0) & (places < count)
                values[places[inside].astype(int)] = series.values[inside]
        return values

    def _ask(self, path: str, **params: str) -> list[Samples]:
        # Thanos would otherwise answer from the stores that happen to be up.
        return self._endpoint.get(
            self._parse, f"/api/v1/{path}", params | {"partial_response": "false"}
        )

    def _parse(self, reply: Reply) -> list[Samples]:
        if reply.status in (401, 403):
            reply.require_success()
        body = b"".join(reply.chunks(MOST_REPLY_BYTES))
        try:
            document = json.loads(body)
            if document["status"] != "success":
                problem = self._endpoint.redact(str(document["error"]))[:300]
                raise DependencyError("query", f"Prometheus refused a query: {problem!r}")
            reply.require_success()
            for warning in map(str, document.get("warnings") or ()):
                if not warning.startswith("PromQL "):  # those remark on the query, not the data
                    problem = self._endpoint.redact(warning)[:300]
                    raise DependencyError("partial", f"Prometheus warns: {problem!r}")
            return _series(document["data"])
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            problem = "give the base URL of Prometheus, without /api or /metrics"
            reply.require_success(problem if reply.status == 404 else "")
            message = f"{self._endpoint.name} did not answer as Prometheus does; {problem}"
            raise DependencyError("malformed", f"{message}, or set source.kind to scrape") from None


def only_one(found: list[Samples], setting: str) -> Samples | None:
    if len(found) > 1:
        shown = ", ".join(series.labels[:200] for series in found[:5])
        raise DependencyError(
            "several_series",
            f"{setting} gives {len(found)} series where one is meant: {shown}"
            f"{', ...' * (len(found) > 5)}; add a label, or wrap it in sum()",
        )
    return found[0] if found else None


def promql_duration(seconds: float) -> str:
    return f"{max(round(seconds * 1000), 1)}ms"


def _series(data: dict[str, Any]) -> list[Samples]:
    scalar = data["resultType"] == "scalar"
    found = []
    for series in [{"value": data["result"]}] if scalar else data["result"]:
        points = series["values"] if "values" in series else [series["value"]]
        times, values = np.array([(float(time), float(value)) for time, value in points]).T
        if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
            raise ValueError("times out of order")
        found.append(Samples(format_labels(series.get("metric", {})), times, values))
    return found
