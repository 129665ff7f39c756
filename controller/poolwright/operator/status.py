"""The status of a ScaledPool, from the state of its farm.

It follows kstatus, by which Helm and Flux wait for an object: the object is in progress until
`observedGeneration` is its generation and Ready is true, and has failed if Stalled is true.
"""

from collections.abc import Mapping
from typing import NamedTuple

from poolwright.daemon.farm.notices import failure_notice
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.status import by_pool
from poolwright.kubernetes.api import Json
from poolwright.operator.admission import Refusal
from poolwright.operator.managed import ManagedView
from poolwright.operator.resource import DRY_RUN_REASON

_MOST_CHARACTERS = 1000
_COUNTS = ("busy", "waiting", "desired", "ready")
_LARGEST_COUNT = 2**53


class Condition(NamedTuple):
    status: str  # True, False or Unknown
    reason: str
    message: str = ""


STARTING = Condition("Unknown", "Starting", "the source and the target have not been read yet")
NOT_WATCHED = Refusal(
    "NotWatched",
    "its labels no longer match operator.selector, so its sizes stay as they are until an "
    "operator selects it",
)
_HUNG = Condition("False", "Stalled", "no poll gets through; see the operator's log")
_NO_TROUBLE = Condition("False", "AsExpected")


def readiness(view: ManagedView) -> Condition:
    """Ready means that the source and the target both work. A first decision may still be due."""
    if view.refusal:
        return Condition("False", *view.refusal)
    if not view.runner:
        return STARTING
    if not view.runner.healthy():
        return _HUNG
    state = view.runner.farm.state
    for problem in state.pools.problems if state.pools else ():
        if problem.reason == "autoscaler":
            return Condition("False", "AutoscalerConflict", str(problem))
    if failure := _failure(state, "source", "actuator"):
        return Condition("False", *failure)
    if not (state.poll and state.pools):
        return STARTING
    if not state.has_whole_poll:
        return Condition("False", "Holding", "the data is partial, so nothing shrinks")
    if not state.record:
        return Condition("True", "Observing", "the source works; the first decision is to come")
    return Condition("True", "Running", "the source and the target work")


def status_of(view: ManagedView, operator: str, crd_problem: str | None, now: str) -> Json:
    """The status as a merge patch. What is not known is None, which removes it from the object."""
    pool, admitted = view.pool, view.admitted
    state = view.runner.farm.state if view.runner else None
    warnings = [*(admitted.warnings if admitted else ()), *(state.all_warnings if state else ())]
    status = {
        "observedGeneration": pool.generation,
        "operator": None if view.refusal == NOT_WATCHED else operator,
        "target": admitted.target if admitted else None,
        "mode": _mode(view, state),
        "reason": _plain(state.decision.reason) if state and state.decision else None,
        "warnings": [*map(_plain, warnings)] or None,
        **(_counts(state) if state else dict.fromkeys((*_COUNTS, "pools"))),
    }
    by_type = {
        "Accepted": _acceptance(view),
        "Ready": (ready := readiness(view)),
        "Stalled": ready._replace(status="True") if _is_stalled(view, ready) else _NO_TROUBLE,
        "Degraded": _degradation(state, crd_problem),
        "Warned": Condition("True", "Warned", _summary(warnings)) if warnings else _NO_TROUBLE,
    }
    conditions = []
    for kind, condition in by_type.items():
        before = pool.condition(kind)
        unchanged = before.get("status") == condition.status
        conditions.append(
            condition._replace(message=_plain(condition.message))._asdict()
            | {"type": kind, "observedGeneration": pool.generation}
            | {"lastTransitionTime": before.get("lastTransitionTime") if unchanged else now}
        )
    return status | {"conditions": conditions}


def _acceptance(view: ManagedView) -> Condition:
    if view.refusal:
        return Condition("False", *view.refusal)
    reason = DRY_RUN_REASON if view.pool.asks_for_dry_run else "Accepted"
    return Condition("True", reason, ". ".join(view.admitted.warnings if view.admitted else ()))


def _is_stalled(view: ManagedView, ready: Condition) -> bool:
    """Whether waiting is of no use. A pool that is not watched may be moving to another release."""
    return ready == _HUNG or view.refusal not in (None, NOT_WATCHED)


def _degradation(state: FarmState | None, crd_problem: str | None) -> Condition:
    if crd_problem:  # it comes first, since it is also why the state cannot be saved
        return Condition("True", "OutdatedCRD", crd_problem)
    failure = _failure(state, "state", "price") if state else None
    return Condition("True", *failure) if failure else _NO_TROUBLE


def _summary(warnings: list[str]) -> str:
    first, *rest = warnings
    return f"{first} (and {len(rest)} more in status.warnings)" if rest else first


def _failure(state: FarmState, *dependencies: str) -> tuple[str, str] | None:
    """The reason names the first dependency that fails, and the message has every error."""
    failing = [notice for name in dependencies if (notice := failure_notice(state, name))]
    return (failing[0].reason, ". ".join(notice.message for notice in failing)) if failing else None


def _mode(view: ManagedView, state: FarmState | None) -> str | None:
    if view.refusal or not view.admitted:
        return None
    if view.admitted.dry_run:
        return "dry-run"
    return "paused" if state and state.paused else "control"


def _counts(state: FarmState) -> Json:
    names, poll = state.settings.pool_names, state.poll
    found: dict[str, Mapping[str, float]] = {
        "busy": poll.busy if poll else {},
        "waiting": poll.waiting if poll else {},
        "desired": by_pool(state, state.desired_sizes) or {},
        "ready": by_pool(state, state.ready_sizes) or {},
    }

    def total(count: str, *pools: str) -> int | None:
        if any(pool not in found[count] for pool in pools):
            return None
        return min(round(sum(found[count][pool] for pool in pools)), _LARGEST_COUNT)

    by_name = {name: {count: total(count, name) for count in _COUNTS} for name in names}
    totals: Json = {count: total(count, *names) for count in _COUNTS}
    return totals | {"pools": by_name if len(names) > 1 else None}


def _plain(text: str) -> str:
    """Shorten the text, and replace the characters that the API server would not hand back."""
    return text[:_MOST_CHARACTERS].encode(errors="replace").decode()
