"""Counting a farm's errors by dependency and reason, and logging them without a flood."""

import time
from collections import Counter
from collections.abc import Sequence

import structlog

from poolwright.daemon.farm.state import Failures
from poolwright.errors import DependencyError

DEPENDENCIES = {
    "source": "the source",
    "price": "the price query",
    "actuator": "the actuator",
    "state": "the saved state",
    "lease": "leader election",
}
_REMIND_SECONDS = 300

log = structlog.get_logger()


class FailureLog:
    def __init__(self) -> None:
        self.failures = dict.fromkeys(DEPENDENCIES, Failures())  # replaced whole, never changed
        self._quiet_until: dict[str, dict[str, float]] = {name: {} for name in DEPENDENCIES}

    def note(self, dependency: str, errors: Sequence[DependencyError]) -> bool:
        """Record the errors of one attempt, if any, and return whether `failures` has changed."""
        before, quiet_until = self.failures[dependency], self._quiet_until[dependency]
        if not (errors or before.current):
            return False
        counts = Counter(before.counts)
        for error in errors:
            counts[error.reason] += 1
            if time.monotonic() >= quiet_until.get(error.reason, 0):
                quiet_until[error.reason] = time.monotonic() + _REMIND_SECONDS
                message = f"{DEPENDENCIES[dependency]} failed"
                log.warning(message, reason=error.reason, error=str(error))
        if not errors:
            quiet_until.clear()
            log.info(f"{DEPENDENCIES[dependency]} works again")
        current = str(errors[0]) if errors else None
        self.failures = self.failures | {dependency: Failures(counts, current)}
        return True
