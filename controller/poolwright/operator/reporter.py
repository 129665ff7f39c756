"""Writing the status of each ScaledPool when it changes, and an Event when its health does."""

import math
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import structlog

from poolwright.daemon.lease import LeaseElection
from poolwright.errors import DependencyError, PoolwrightError
from poolwright.kubernetes.api import Api, Json
from poolwright.kubernetes.events import EventRecorder
from poolwright.operator.crd_check import crd_problem
from poolwright.operator.managed import ManagedView
from poolwright.operator.resource import SCALED_POOLS, ScaledPool
from poolwright.operator.status import NOT_WATCHED, STARTING, readiness, status_of
from poolwright.operator.supervisor import Supervisor
from poolwright.operator.watch import PoolWatch

_PASS_SECONDS = 0.5
# Counts and messages change at nearly every poll, so they are written only this often.
DETAIL_SECONDS = 10
_RETRY_SECONDS = 5
_RECHECK_SECONDS = 30  # between looks at the CRDs, and at the pools outside the selector

log = structlog.get_logger()


class Reporter:
    """It has a thread of its own, so a slow API server delays the status and no decision.

    `operator` is the name by which a status says which operator wrote it.
    """

    def __init__(
        self,
        supervisor: Supervisor,
        lease: LeaseElection,
        watches: Sequence[PoolWatch],
        api: Api,
        operator: str,
    ) -> None:
        self._supervisor, self._lease, self._watches = supervisor, lease, watches
        self._api, self._operator = api, operator
        self._crd_problem: str | None = None

    def run(self, stopping: threading.Event) -> None:
        def may_write() -> bool:
            return self._lease.leading() and not stopping.is_set()

        writers: dict[str, StatusWriter] = {}  # by uid
        recheck_at = -math.inf
        while not stopping.wait(_PASS_SECONDS):
            views, before = self._supervisor.views, writers
            writers = {view.pool.uid: before.get(view.pool.uid) or self._writer() for view in views}
            one_has_left = before.keys() - writers.keys()
            if may_write() and (one_has_left or time.monotonic() >= recheck_at):
                recheck_at = time.monotonic() + _RECHECK_SECONDS
                self._check_crds()
                self._mark_unselected(may_write)
            for view in views:
                if may_write():
                    writers[view.pool.uid].report(view, self._crd_problem)

    def _writer(self) -> "StatusWriter":
        return StatusWriter(self._operator, self._api.deadline)

    def _check_crds(self) -> None:
        with suppress(DependencyError):  # the last answer is kept until the next check
            before, self._crd_problem = self._crd_problem, crd_problem(self._api)
            if self._crd_problem and self._crd_problem != before:
                log.warning(self._crd_problem)

    def _mark_unselected(self, may_write: Callable[[], bool]) -> None:
        """Correct our status on pools that have left the selector, also while we did not run."""
        for watch in self._watches:
            with suppress(DependencyError):  # the watch logs it if it cannot list
                for pool in watch.unselected():
                    if pool.status.get("operator") == self._operator and may_write():
                        self._writer().report(ManagedView(pool, None, NOT_WATCHED, None))


class StatusWriter:
    """Writes the status of one ScaledPool. It never raises."""

    def __init__(
        self, operator: str, deadline: float, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._operator, self._deadline, self._clock = operator, deadline, clock
        self._events: EventRecorder | None = None
        # The object as we last wrote it, by resourceVersion. We use it while the watch still shows
        # the version before our write, and for the version after it, where an old CRD drops fields.
        self._written: dict[str, ScaledPool] = {}
        self._written_at = self._retry_at = -math.inf
        self._failing = False

    def report(self, view: ManagedView, crd_problem: str | None = None) -> None:
        watched = view.pool.version
        view = view._replace(pool=self._written.get(watched, view.pool))
        if self._clock() < self._retry_at or _is_resuming(view):
            return
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        status = status_of(view, self._operator, crd_problem, now)
        if not self._is_due(view.pool.status, _without_none(status)):
            return
        try:
            api = Api(view.pool.namespace, self._deadline)
            written = replace(_write(api, view.pool, status), status=_without_none(status))
        except PoolwrightError as error:
            self._failed(view.pool, error)
            return
        self._written = dict.fromkeys((watched, written.version), written)
        self._written_at, self._failing = self._clock(), False
        self._events = self._events or EventRecorder(api)
        _announce(self._events, view.pool, written)

    def _is_due(self, before: Json, after: Json) -> bool:
        if _urgent_parts(before) != _urgent_parts(after):
            return True
        return before != after and self._clock() >= self._written_at + DETAIL_SECONDS

    def _failed(self, pool: ScaledPool, error: PoolwrightError) -> None:
        if isinstance(error, DependencyError) and error.reason in ("conflict", "not_found"):
            return  # it was just changed or deleted, and the watch will bring that
        if not self._failing:
            log.warning("cannot write the status", error=str(error), **pool.labels)
        self._failing, self._retry_at = True, self._clock() + _RETRY_SECONDS


def _is_resuming(view: ManagedView) -> bool:
    """After a restart or a change of leader, the status is kept until the farm has resumed."""
    if view.refusal or view.pool.status.get("observedGeneration") != view.pool.generation:
        return False
    standing_by = view.runner and not view.runner.farm.state.leader
    return bool(standing_by or readiness(view) == STARTING)


def _write(api: Api, pool: ScaledPool, status: Json) -> ScaledPool:
    # With the version, the write fails if the spec was edited, the object was replaced or another
    # leader has written since.
    body = {"metadata": {"resourceVersion": pool.version}, "status": status}
    written = api.call("patch", SCALED_POOLS, pool.name, subresource="status", body=body)
    return ScaledPool.of(written)


def _announce(events: EventRecorder, before: ScaledPool, after: ScaledPool) -> None:
    about = after.reference | {"metadata": {"name": after.name, "uid": after.uid}}
    for kind, trouble in (("Ready", "False"), ("Degraded", "True")):
        old, new = before.condition(kind), after.condition(kind)
        if new.get("status") == trouble:
            if any(old.get(key) != new[key] for key in ("reason", "observedGeneration")):
                reason, message = new["reason"], new["message"]
                log.warning("pool in trouble", reason=reason, error=message, **after.labels)
                events.record_seldom(about, reason, message, warning=True)
        elif old.get("status") == trouble and new.get("status") != "Unknown":
            events.record_seldom(about, "Recovered", f"{old.get('reason')} is over", warning=False)
    known = before.status.get("warnings", ())
    if added := [warning for warning in after.status.get("warnings", ()) if warning not in known]:
        events.record_seldom(about, "Warned", ". ".join(added), warning=True)


def _urgent_parts(status: Json) -> list[Any]:
    """The parts of a status whose change is written at once."""
    conditions = [(item.get("status"), item.get("reason")) for item in status.get("conditions", ())]
    urgent = ("observedGeneration", "operator", "mode", "desired", "warnings")
    return [sorted(status), *map(status.get, urgent), conditions]


def _without_none(value: Json) -> Json:
    return {
        key: _without_none(inner) if isinstance(inner, dict) else inner
        for key, inner in value.items()
        if inner is not None
    }
