"""The interface of an actuator. Its methods have deadlines, and raise only DependencyError."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from poolwright.errors import HTTP_REASONS, DependencyError
from poolwright.model.types import PoolSizes

# Each has a series in our metrics from the start, so that an alert sees its first error.
REASONS = (
    *HTTP_REASONS,
    *("not_found", "throttled", "conflict", "no_scale"),  # answers of the API server
    *("paused", "not_leader", "autoscaler", "not_evictable"),  # writes that we refuse to make
    "replica_failure",
)


@dataclass(frozen=True)
class Pools:
    """The pools as the actuator finds them. None means that it cannot know."""

    sizes: PoolSizes | None = None
    ready: PoolSizes | None = None
    most: PoolSizes | None = None  # the object's own limit, such as ARC's maxRunners
    paused: bool = False
    pretended: PoolSizes | None = None  # in dry-run, the sizes that would be in force
    problems: tuple[DependencyError, ...] = ()  # such as a quota that refuses new servers
    real: bool = True  # False where the sizes are only remembered, and no server runs
    warnings: tuple[str, ...] = ()  # those that `check` gives, and any shrink that is held back


class Resize(NamedTuple):
    sizes: PoolSizes
    reason: str
    busy_pods: Mapping[str, float] | None = None  # running jobs by pod, if the source knows


class Notice(NamedTuple):
    """Something that an operator should hear of, other than a resize."""

    reason: str  # one word in CamelCase, as an Event has
    message: str
    warning: bool = False


class Actuator(Protocol):
    # A dry run sets this. It then needs no right to write, and another autoscaler is no fault.
    read_only: bool = False

    def read(self) -> Pools: ...

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        """Apply the sizes, and return those now in force: more, if a shrink had to stop short.

        `may_write` is asked between each read and the write based on it.
        """

    def note_busy_pods(self, busy_pods: Mapping[str, float] | None) -> None:
        """Remember the running jobs by pod, so that `read` can warn if pods are unprotected."""
        return

    def announce(self, notice: Notice) -> None:
        """Publish the notice, if the platform has a place for it. This never raises."""
        return

    def check(self) -> list[str]:
        """Try the actuator without writing, and say what it saw."""
        return []


def require_lead(may_write: Callable[[], bool]) -> None:
    if not may_write():
        raise DependencyError("not_leader", "no longer the leader, so not writing")
