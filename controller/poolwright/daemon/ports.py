"""What the loop needs from leader election and from the place that keeps its state."""

from typing import Protocol


class Leadership(Protocol):
    def start(self) -> None:
        """Begin to compete, in the background."""

    def leading(self) -> bool:
        """Whether this process may write now. Does no I/O."""

    def stop(self) -> None:
        """Stop competing, and hand over at once if leading."""


class StateStore(Protocol):
    """Holds one document. Its methods raise only DependencyError."""

    def load(self) -> bytes | None: ...

    def save(self, document: bytes) -> None:
        """Replace the document, atomically, unless another writer has done so since `load`."""

    def set_aside(self) -> str:
        """Keep a damaged document out of the way, and say where."""
