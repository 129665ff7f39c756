"""What a farm needs from leader election."""

from typing import Protocol

from poolwright.errors import DependencyError


class Leadership(Protocol):
    def start(self) -> None:
        """Begin to compete, in the background."""

    def leading(self) -> bool:
        """Whether this process may write now. Does no I/O."""

    def standby_reason(self) -> str:
        """Why this process does not lead, for an operator. Does no I/O."""

    def problem(self) -> DependencyError | None:
        """What went wrong in the last attempt to take or keep the lead. Does no I/O."""

    def check(self) -> list[str]:
        """Say what it sees, without writing. Raises DependencyError if it could never lead."""

    def stop(self) -> None:
        """Stop competing, and hand over at once if leading."""
