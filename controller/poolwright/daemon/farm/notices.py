"""The changes in a farm's state that people should hear of. On Kubernetes they become Events."""

from collections.abc import Iterator

from poolwright.actuators.base import Notice
from poolwright.daemon.farm.failures import DEPENDENCIES
from poolwright.daemon.farm.state import FarmState


def failure_notice(state: FarmState, dependency: str) -> Notice | None:
    error = state.failures[dependency].current
    message = f"{DEPENDENCIES[dependency].capitalize()} failed: {error}"
    return Notice(f"{dependency.capitalize()}Failed", message, warning=True) if error else None


def notices(before: FarmState, after: FarmState) -> Iterator[Notice]:
    """A lasting fault gives one notice, when it begins."""
    for name in DEPENDENCIES:
        if not before.failures[name].current and (notice := failure_notice(after, name)):
            yield notice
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
    """Whether bad data holds the sizes. Waiting for a decision on good data does not count."""
    return bool(state.holding and state.record and not state.has_whole_poll)
