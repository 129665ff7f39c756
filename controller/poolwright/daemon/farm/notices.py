"""The changes in a farm's state that an operator should hear of."""

from collections.abc import Iterator

from poolwright.actuators.base import Notice
from poolwright.daemon.farm.failures import DEPENDENCIES
from poolwright.daemon.farm.state import Failures, FarmState


def notices(before: FarmState, after: FarmState) -> Iterator[Notice]:
    """A lasting fault gives one notice, when it begins."""
    for name, failures in after.failures.items():
        if failures.current and not before.failures.get(name, Failures()).current:
            message = f"{DEPENDENCIES[name].capitalize()} failed: {failures.current}"
            yield Notice(f"{name.capitalize()}Failed", message, warning=True)
    if after.drifts > before.drifts:
        yield Notice("Drift", "Someone else changed the replicas that Poolwright set", warning=True)
    if after.pools and after.paused != before.paused:
        if after.paused:
            yield Notice("Paused", "Poolwright is paused: it observes, and writes no size")
        else:
            yield Notice("Resumed", "The pause is lifted, and Poolwright writes sizes again")
    for warning in after.warnings:
        if warning not in before.warnings:
            yield Notice("Warned", warning, warning=True)
    if _holds(after) and not _holds(before):
        cause = after.failures["source"].current or (after.record and after.record.decision.reason)
        yield Notice("Holding", f"Nothing shrinks until there is good data: {cause}", warning=True)


def _holds(state: FarmState) -> bool:
    """The wait for a decision from a source that works is no fault."""
    return bool(state.holding and state.record and not state.has_whole_poll)
