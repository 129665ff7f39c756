"""The status of a ScaledPool, from the state of its farm."""

from collections.abc import Mapping
from typing import NamedTuple

from poolwright.daemon.farm.failures import DEPENDENCIES
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.status import by_pool
from poolwright.kubernetes.api import Json
from poolwright.operator.managed import PoolView

_MOST_CHARACTERS = 1000
_COUNTS = ("busy", "waiting", "desired", "ready")
_LARGEST_COUNT = 2**53


class Condition(NamedTuple):
    status: str  # True, False or Unknown
    reason: str
    message: str = ""


STARTING = Condition("Unknown", "Starting", "the source and the target have not been read yet")


def readiness(view: PoolView) -> Condition:
    """Ready means that the source and the target both work. A first decision may still be due."""
    if view.refusal:
        return Condition("False", *view.refusal)
    if not view.runner:
        return STARTING
    if not view.runner.healthy():
        return Condition("False", "Stalled", "no poll gets through; see the operator's log")
    state = view.runner.farm.state
    if failure := _failure(state, "source", "actuator"):
        return Condition("False", *failure)
    if not (state.poll and state.pools):
        return STARTING
    if state.poll.partial:
        return Condition("False", "Holding", "the data is partial, so nothing shrinks")
    if not state.record:
        return Condition("True", "Observing", "the source works; the first decision is to come")
    return Condition("True", "Running", "the source and the target work")


def status_of(view: PoolView, now: str) -> Json:
    """What is not known is None, which a merge patch removes."""
    pool, admitted = view.pool, view.admitted
    state = view.runner.farm.state if view.runner else None
    status = {
        "observedGeneration": pool.generation,
        "target": admitted.target if admitted else None,
        "mode": _mode(view, state),
        "reason": _plain(state.decision.reason) if state and state.decision else None,
        **(_counts(state) if state else dict.fromkeys((*_COUNTS, "pools"))),
    }
    conditions = []
    for kind, condition in _conditions(view, state).items():
        before = pool.condition(kind)
        since = (
            before.get("lastTransitionTime") if before.get("status") == condition.status else None
        )
        conditions.append(
            condition._replace(message=_plain(condition.message))._asdict()
            | {"type": kind, "observedGeneration": pool.generation}
            | {"lastTransitionTime": since or now}
        )
    return status | {"conditions": conditions}


def _conditions(view: PoolView, state: FarmState | None) -> dict[str, Condition]:
    accepted = Condition("True", "Accepted", view.admitted.remark if view.admitted else "")
    failure = _failure(state, "state", "price") if state else None
    return {
        "Accepted": Condition("False", *view.refusal) if view.refusal else accepted,
        "Ready": readiness(view),
        "Degraded": Condition("True", *failure) if failure else Condition("False", "AsExpected"),
    }


def _failure(state: FarmState, *dependencies: str) -> tuple[str, str] | None:
    """The reason names the first that fails, and the message all."""
    failing = [name for name in dependencies if state.failures[name].current]
    said = [
        f"{DEPENDENCIES[name].capitalize()} failed: {state.failures[name].current}"
        for name in failing
    ]
    return (f"{failing[0].capitalize()}Failed", ". ".join(said)) if failing else None


def _mode(view: PoolView, state: FarmState | None) -> str | None:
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
        "desired": by_pool(state, state.record.sizes if state.record else None) or {},
        "ready": by_pool(state, state.ready_sizes) or {},
    }

    def total(count: str, *pools: str) -> int | None:
        known = all(pool in found[count] for pool in pools)
        return (
            min(round(sum(map(found[count].__getitem__, pools))), _LARGEST_COUNT) if known else None
        )

    each = {name: {count: total(count, name) for count in _COUNTS} for name in names}
    totals: Json = {count: total(count, *names) for count in _COUNTS}
    return totals | {"pools": each if len(names) > 1 else None}


def _plain(text: str) -> str:
    """Short, and in characters that the API server hands back unchanged."""
    return text[:_MOST_CHARACTERS].encode(errors="replace").decode()
