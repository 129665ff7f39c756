"""What a farm needs from the place that keeps its state."""

from typing import Protocol


class StateStore(Protocol):
    """Holds one document. Its methods raise only DependencyError."""

    def load(self) -> bytes | None: ...

    def save(self, document: bytes) -> None:
        """Replace the document, atomically, unless another writer has done so since `load`."""

    def set_aside(self) -> str:
        """Keep a damaged document out of the way, and say where."""

    def check(self) -> None:
        """Raise if a save could not work, but write nothing."""
