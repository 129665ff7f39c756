"""Writing the status of each ScaledPool when it changes, and an Event when its health does."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Any

import structlog

from poolwright.errors import DependencyError, PoolwrightError
from poolwright.kubernetes.api import Api, Json
from poolwright.kubernetes.events import EventRecorder
from poolwright.operator.managed import PoolView
from poolwright.operator.resource import SCALED_POOLS, ScaledPool
from poolwright.operator.status import STARTING, readiness, status_of

_PASS_SECONDS = 0.5
# Counts and wording change at most polls. They are written this seldom, and the rest at once.
DETAIL_SECONDS = 10
_RETRY_SECONDS = 5

log = structlog.get_logger()


class Reporter:
    """It has a thread of its own, so a slow API server delays the status and no decision."""

    def __init__(
        self, views: Callable[[], Sequence[PoolView]], leading: Callable[[], bool], deadline: float
    ) -> None:
        self._views, self._leading, self._deadline = views, leading, deadline
        self._writers: dict[str, StatusWriter] = {}  # by uid
        self._stopping = threading.Event()

    def run(self) -> None:
        while not self._stopping.wait(_PASS_SECONDS):
            views = self._views()
            self._writers = {
                view.pool.uid: self._writers.get(view.pool.uid) or StatusWriter(self._deadline)
                for view in views
            }
            for view in views:
                if self._leading() and not self._stopping.is_set():
                    self._writers[view.pool.uid].report(view)

    def stop(self) -> None:
        self._stopping.set()


class StatusWriter:
    """For one ScaledPool. It never raises."""

    def __init__(self, deadline: float, clock: Callable[[], float] = time.monotonic) -> None:
        self._deadline, self._clock = deadline, clock
        self._events: EventRecorder | None = None
        # The version that the watch showed at our last write, and the object after that write.
        self._written: tuple[str, ScaledPool] | None = None
        self._written_at = self._retry_at = -math.inf
        self._failing = False

    def report(self, view: PoolView) -> None:
        watched = view.pool.version
        if self._written and self._written[0] == watched:
            view = view._replace(pool=self._written[1])
        if self._clock() < self._retry_at or _has_nothing_to_say(view):
            return
        status = status_of(view, datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ"))
        if not self._is_due(view.pool.status, _without_none(status)):
            return
        try:
            api = Api(view.pool.namespace, self._deadline)
            written = _write(api, view.pool, status)
        except PoolwrightError as error:
            self._failed(view.pool, error)
            return
        self._written, self._written_at, self._failing = (watched, written), self._clock(), False
        self._events = self._events or EventRecorder(api)
        _announce(self._events, view.pool, written)

    def _is_due(self, before: Json, after: Json) -> bool:
        if _outline(before) != _outline(after):
            return True
        return before != after and self._clock() >= self._written_at + DETAIL_SECONDS

    def _failed(self, pool: ScaledPool, error: PoolwrightError) -> None:
        if isinstance(error, DependencyError) and error.reason in ("conflict", "not_found"):
            return  # it was just changed or deleted, and the watch will bring that
        if not self._failing:
            log.warning("cannot write the status", error=str(error), **pool.labels)
        self._failing, self._retry_at = True, self._clock() + _RETRY_SECONDS


def _has_nothing_to_say(view: PoolView) -> bool:
    """After a restart or a change of leader, the status stands until the farm has resumed."""
    if view.refusal or view.pool.status.get("observedGeneration") != view.pool.generation:
        return False
    standing_by = view.runner and not view.runner.farm.state.leader
    return bool(standing_by or readiness(view) == STARTING)


def _write(api: Api, pool: ScaledPool, status: Json) -> ScaledPool:
    # The version keeps it from a newer spec, a new object of the same name and a newer leader.
    body = {"metadata": {"resourceVersion": pool.version}, "status": status}
    return ScaledPool.of(
        api.call("patch", SCALED_POOLS, pool.name, subresource="status", body=body)
    )


def _announce(events: EventRecorder, before: ScaledPool, after: ScaledPool) -> None:
    about = after.reference | {"metadata": {"name": after.name, "uid": after.uid}}
    for kind, trouble in (("Ready", "False"), ("Degraded", "True")):
        old, new = before.condition(kind), after.condition(kind)
        if new.get("status") == trouble:
            if any(old.get(key) != new[key] for key in ("reason", "observedGeneration")):
                log.warning(
                    "pool in trouble", reason=new["reason"], error=new["message"], **after.labels
                )
                events.record_seldom(about, new["reason"], new["message"], warning=True)
        elif old.get("status") == trouble and new.get("status") != "Unknown":
            events.record_seldom(about, "Recovered", f"{old.get('reason')} is over", warning=False)


def _outline(status: Json) -> list[Any]:
    """What is worth a write at once."""
    conditions = [(each.get("status"), each.get("reason")) for each in status.get("conditions", ())]
    return [sorted(status), *map(status.get, ("observedGeneration", "mode", "desired")), conditions]


def _without_none(value: Json) -> Json:
    return {
        key: _without_none(each) if isinstance(each, dict) else each
        for key, each in value.items()
        if each is not None
    }
