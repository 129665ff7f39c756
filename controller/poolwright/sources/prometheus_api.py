"""The query API of Prometheus, and of VictoriaMetrics, Thanos, Mimir and the like."""

import itertools
import json
from collections.abc import Callable, Collection
from typing import Any, NamedTuple, TypeVar

import numpy as np

from poolwright.errors import DependencyError, InputError
from poolwright.http.client import MIB, Endpoint, HttpReply
from poolwright.model.types import Array
from poolwright.settings import Settings
from poolwright.sources.base import TooManySeriesError
from poolwright.sources.series.findings import several_series
from poolwright.sources.series.quantities import RecordingRule, Rules
from poolwright.sources.series.selectors import Series

MOST_REPLY_BYTES = 8 * MIB
# Thanos and VictoriaMetrics would otherwise answer from the stores that happen to be up.
_WHOLE_REPLIES = {"partial_response": "false", "deny_partial_response": "1"}

T = TypeVar("T")


class SeriesSamples(NamedTuple):
    series: Series
    times: Array
    values: Array


class PartialReply(DependencyError):
    """The server says that it has left something out. `found` is the rest."""

    def __init__(self, message: str, found: list[SeriesSamples]) -> None:
        super().__init__("partial", message)
        self.found = found


class PrometheusApi:
    def __init__(self, settings: Settings) -> None:
        if settings.source.kind != "prometheus" or not settings.source.url:
            raise InputError("this needs source.kind: prometheus, and its address in source.url")
        self._endpoint = Endpoint(settings.source, "source")
        self._most_series = settings.source.max_series

    def instant(self, query: str, time: float) -> list[SeriesSamples]:
        return self._ask("query", query=query, time=f"{time:.3f}")

    def value(self, query: str, time: float, setting: str) -> float | None:
        """The value of a query that is meant to give one series, or None if it gives none."""
        found = self.instant(query, time)
        if len(found) > 1:
            raise several_series(setting, [samples.series for samples in found])
        return float(found[0].values[-1]) if found else None

    def over_time(self, query: str, first: float, step: float, count: int) -> list[SeriesSamples]:
        """The query at up to 11,000 times. A cache may move them to multiples of the step."""
        return self._ask(
            "query_range",
            query=query,
            start=f"{first:.3f}",
            end=f"{first + (count - 1) * step:.3f}",
            step=promql_duration(step),
        )

    def horizon(self, now: float) -> float:
        """The latest time for which the server works out PromQL.

        VictoriaMetrics repeats the values of 30 seconds ago for any later time.
        """
        answer = self.value("time()", now, "time()")
        return answer if answer and now - 300 < answer < now else now

    def recording_rules(self) -> Rules | None:
        """The rules. Empty if the server has none or hides them, and None if it is not ready."""

        def read(reply: HttpReply) -> Rules | None:
            not_ready = reply.status == 429 or reply.status >= 500  # as while Prometheus starts
            return None if not_ready else self._parse(reply, _rules)

        try:
            return self._endpoint.get(read, "/api/v1/rules", {"type": "record"} | _WHOLE_REPLIES)
        except DependencyError as error:
            if error.reason in ("unreachable", "timeout", "tls", "credentials"):
                raise
            return {}

    def _ask(self, path: str, **params: str) -> list[SeriesSamples]:
        return self._endpoint.get(
            lambda reply: self._parse(reply, self._result),
            f"/api/v1/{path}",
            params | _WHOLE_REPLIES,
        )

    def _parse(self, reply: HttpReply, read: Callable[[dict[str, Any]], T]) -> T:
        if reply.status in (401, 403):
            reply.require_success()
        body = b"".join(reply.chunks(MOST_REPLY_BYTES))
        counted = itertools.count(1)

        def compact(node: dict[str, Any]) -> object:
            """Turns each series into arrays as it is parsed. Lists take 8 times the memory."""
            points = node.get("values", [node.get("value")])
            if not (isinstance(points, list) and all(isinstance(p, list) for p in points[:1])):
                return node
            samples = _samples(node.get("metric", {}), points)
            if next(counted) > self._most_series:
                raise TooManySeriesError(self._most_series)
            return samples

        try:
            document = json.loads(body, object_hook=compact)
            if document["status"] != "success":
                problem = self._endpoint.redact(str(document["error"]))[:300]
                raise DependencyError("query", f"Prometheus refused a query: {problem!r}")
            reply.require_success()
            return read(document)
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError):
            problem = "give the base URL of Prometheus, without /api or /metrics"
            reply.require_success(problem if reply.status == 404 else "")
            message = f"{self._endpoint.name} did not answer as Prometheus does; {problem}"
            raise DependencyError("malformed", f"{message}, or set source.kind to scrape") from None

    def _result(self, document: dict[str, Any]) -> list[SeriesSamples]:
        data = document["data"]
        scalar = data["resultType"] == "scalar"
        found = [_samples({}, [data["result"]])] if scalar else list(data["result"])
        if not all(isinstance(item, SeriesSamples) for item in found):
            raise ValueError("not series")
        for warning in map(str, document.get("warnings") or ()):
            if not warning.startswith("PromQL "):  # Those are about the query, not the data.
                problem = self._endpoint.redact(warning)[:300]
                raise PartialReply(f"Prometheus warns: {problem!r}", found)
        if document.get("isPartial"):
            raise PartialReply("the server's reply is partial; is a storage node down?", found)
        return found


def promql_duration(seconds: float) -> str:
    return f"{max(round(seconds * 1000), 1)}ms"


def _samples(labels: dict[str, str], points: Collection[Any]) -> SeriesSamples:
    times, values = np.array([(float(time), float(value)) for time, value in points]).T
    # Equal times are allowed, since VictoriaMetrics may keep two samples of one time.
    if not (np.isfinite(times).all() and (np.diff(times) >= 0).all()):
        raise ValueError("times out of order")
    return SeriesSamples(Series.of(labels.pop("__name__", ""), labels), times, values)


def _rules(document: dict[str, Any]) -> Rules:
    rules: dict[str, list[RecordingRule]] = {}
    for group in document["data"]["groups"]:
        for rule in group["rules"]:
            found = RecordingRule(str(rule["query"]), dict(rule.get("labels") or {}))
            # Each replica behind Thanos reports the same rule.
            if rule["type"] == "recording" and found not in rules.setdefault(rule["name"], []):
                rules[rule["name"]].append(found)
    return rules
