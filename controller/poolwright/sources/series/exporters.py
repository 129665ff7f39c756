"""Whether a term with no series means 0, or that its exporter is down."""

from collections.abc import Iterable, Mapping

from poolwright.errors import DependencyError
from poolwright.sources.series.judges import Snapshot
from poolwright.sources.series.promql import Term

Snapshots = Mapping[Term, Snapshot | DependencyError]
Target = tuple[str, str]


class Exporters:
    """Remembers which targets each term came from, and which terms came from the same one."""

    def __init__(self) -> None:
        self.targets: dict[Term, set[Target]] = {}  # those that it was last seen on
        self._companions: dict[Term, set[Term]] = {}

    def note(self, term: Term, targets: Iterable[Target]) -> None:
        if term.query or not (seen := set(targets)) or seen == self.targets.get(term):
            return
        self.targets[term] = seen
        for other, theirs in self.targets.items():
            if seen & theirs:
                self._companions.setdefault(term, set()).add(other)
                self._companions.setdefault(other, set()).add(term)

    def alive(self, term: Term, snapshots: Snapshots, *, was_idle: bool) -> bool:
        """Any series will do as evidence for a term that was never seen, or a gauge last at 0."""
        own = snapshots[term]
        up = own.exporter_up if isinstance(own, Snapshot) else None
        anyone = up is None and (term not in self.targets or was_idle)
        return up or any(
            isinstance(snapshot, Snapshot) and snapshot.values and not other.query
            for other, snapshot in snapshots.items()
            if anyone or other in self._companions.get(term, ())
        )
