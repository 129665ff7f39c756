"""The interface of a source. Its methods have deadlines, and raise only DependencyError."""

from collections.abc import Callable, Sequence
from typing import Protocol

from poolwright.control.measurement import Measurement
from poolwright.errors import HTTP_REASONS, DependencyError

# Our metrics export each of these reasons from the start, so that an alert sees its first error.
REASONS = (
    *HTTP_REASONS,
    *("malformed", "query", "several_series", "missing", "partial", "stale"),
    *("not_finite", "negative", "backwards"),
)
Progress = Callable[[int, int], None]  # called with the work done so far, and the total


class Source(Protocol):
    def read(self, now: float) -> Measurement:
        """What happened since the last call. The first call covers no time: it has only gauges."""

    def history(
        self, end: float, step: float, count: int, progress: Progress | None = None
    ) -> Sequence[Measurement]:
        """The `count` steps before `end`, oldest first, or nothing if it keeps no history."""
        return ()

    def note_shrink(self, removed: int, now: float) -> None:
        """We have just removed this many real servers, so their series are expected to end."""
        return

    def warnings(self) -> list[str]:
        """Lasting problems that the polls so far have shown. This does no I/O."""
        return []

    def check(self, now: float) -> list[str]:
        """Try the source, and say what it saw."""
        return []


class TooManySeriesError(DependencyError):
    """There is a limit because each series that is tracked takes about 4 KB."""

    def __init__(self, most: int) -> None:
        super().__init__(
            "too_large",
            f"the selectors match over {most:,} series; narrow them, export or record a total, "
            "or raise source.max_series",
        )
