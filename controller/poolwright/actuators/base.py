"""The interface of an actuator. Its methods have deadlines, and raise only DependencyError."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from poolwright.errors import DependencyError
from poolwright.model.types import Sizes


@dataclass(frozen=True)
class Pools:
    """The pools as the actuator finds them. None means that it cannot know."""

    sizes: Sizes | None = None
    ready: Sizes | None = None
    paused: bool = False
    pretended: Sizes | None = None  # in dry-run, the sizes that would be in force


class Actuator(Protocol):
    def read(self) -> Pools: ...

    def write(self, sizes: Sizes, reason: str, may_write: Callable[[], bool]) -> None:
        """Apply the sizes. `may_write` is asked between each read and the write based on it."""

    def check(self) -> list[str]:
        """Try the actuator without writing, and say what it saw."""


def require_lead(may_write: Callable[[], bool]) -> None:
    if not may_write():
        raise DependencyError("not_leader", "no longer the leader, so not writing")
