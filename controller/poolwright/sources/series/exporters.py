"""Whether a term with no series means 0, or that its exporter is down.

Many counters have no series until their first job, so users may ask for absence to be read as 0.
But an outage looks the same, and would then empty the pool. So absence is 0 only while something
else shows that the exporter is alive.
"""

from collections import defaultdict
from collections.abc import Iterable

from poolwright.durations import roughly
from poolwright.errors import DependencyError
from poolwright.sources.series.promql import Term
from poolwright.sources.series.selectors import Target
from poolwright.sources.series.trackers import Snapshots, Values


class Exporters:
    def __init__(self) -> None:
        self.targets: dict[Term, set[Target]] = {}  # where each term was last seen
        self._shared_a_target: defaultdict[Term, set[Term]] = defaultdict(set)
        self._last_values: dict[Term, Values] = {}
        self._last_at_zero: dict[Term, bool] = {}  # for gauges

    def observe(self, snapshots: Snapshots) -> None:
        for term, snapshot in snapshots.items():
            if snapshot.error or snapshot.values is self._last_values.get(term):
                continue
            values = self._last_values[term] = snapshot.values
            self.note_targets(term, (series.target for series in values))
            if values and term.kind == "gauge":
                self._last_at_zero[term] = not any(values.values())

    def note_targets(self, term: Term, targets: Iterable[Target]) -> None:
        seen = set(targets)
        if term.query or not seen or seen == self.targets.get(term):
            return
        self.targets[term] = seen
        for other, theirs in self.targets.items():
            if seen & theirs:
                self._shared_a_target[term].add(other)
                self._shared_a_target[other].add(term)

    def require_present(self, term: Term, snapshots: Snapshots, setting: str) -> None:
        """Raises unless the term has series, or its absence can be read as 0."""
        snapshot = snapshots[term]
        if snapshot.error:
            raise snapshot.error
        if snapshot.values or (term.optional and self._alive(term, snapshots)):
            return
        if snapshot.age is not None:
            age = roughly(snapshot.age)
            problem = f"the newest sample of {term} is {age} old; is its target down?"
            raise DependencyError("stale", f"{setting}: {problem}")
        cure = (
            "and nothing shows that its exporter is alive, so that is not read as 0"
            if term.optional
            else "so correct it, or export the series from the start, or set source.absent_as_zero"
        )
        raise DependencyError("missing", f"{setting}: no series matches {term}, {cure}")

    def _alive(self, term: Term, snapshots: Snapshots) -> bool:
        """docs/sources.md lists these three signs of life, under "When absent means 0"."""
        if up := snapshots[term].exporter_up:
            return True
        with_series = {other for other in snapshots if snapshots[other].values and not other.query}
        # If the term never showed work, reading it as 0 hides none, so any exporter will do.
        showed_no_work = term not in self.targets or self._last_at_zero.get(term, False)
        if showed_no_work and up is None:
            return bool(with_series)
        return bool(with_series & self._shared_a_target[term])
