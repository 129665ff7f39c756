"""From snapshots of series to Measurements."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from poolwright.control.measurement import Measurement
from poolwright.durations import format_duration
from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.series.arrivals import ArrivalBalance
from poolwright.sources.series.exporters import Exporters, Snapshots
from poolwright.sources.series.judges import (
    GRACE_SECONDS,
    CounterJudge,
    GaugeJudge,
    SeriesJudge,
    Snapshot,
    require_count,
)
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import COUNTERS, GAUGES, Quantity, Role
from poolwright.sources.series.removals import Removals
from poolwright.sources.series.selectors import Series


@dataclass
class Counted:
    """Arrivals and rejections by class, over `seconds`."""

    seconds: float = 0
    arrivals: dict[str, float] = field(default_factory=dict)
    rejected: dict[str, float] = field(default_factory=dict)
    partial: bool = False  # a series was missing

    def __add__(self, other: "Counted") -> "Counted":
        if not (self.seconds and other.seconds):
            return self if self.seconds else other
        if self.partial != other.partial:  # too low a count is used only for want of a whole one
            return other if self.partial else self
        arrivals, rejected = (
            {name: ours[name] + theirs[name] for name in ours if name in theirs}
            for ours, theirs in ((self.arrivals, other.arrivals), (self.rejected, other.rejected))
        )
        return Counted(self.seconds + other.seconds, arrivals, rejected, self.partial)


class Tally:
    """Judges every term at each moment that a source gives it."""

    def __init__(self, settings: Settings, quantities: Sequence[Quantity]) -> None:
        self.quantities, self.exporters = quantities, Exporters()
        self.removals = Removals(settings, quantities)
        self.terms = [term for quantity in quantities for term in quantity.terms]
        self.levels: dict[Quantity, float] = {}  # the gauges that were known at the last moment
        self.pod_label, self._one_pool = settings.source.pod_label, bool(settings.pool)
        self._balances = {
            name: ArrivalBalance({each.role for each in quantities if each.name == name})
            for name in settings.pool_names
        }
        # Those without which no time is covered.
        self.demand = [each for each in quantities if each.role in self._balances[each.name].roles]
        # A server that is used once goes with its last job still showing.
        may_vanish = 1 if settings.single_use else 0
        self._judges: dict[Term, SeriesJudge] = {
            term: CounterJudge(f"source.{each.key}")
            if term.kind == "counter"
            else GaugeJudge(f"source.{each.key}", may_vanish=may_vanish * (each.role == "busy"))
            for each in quantities
            for term in each.terms
        }
        self._time = math.nan
        self._watched: list[Iterable[Series]] = []
        self._seen: dict[Term, object] = {}
        self._was_idle: dict[Term, bool] = {}
        self._failures: dict[Quantity, DependencyError] = {}
        self._unsettled_until: dict[Quantity, float] = {}

    @property
    def leap(self) -> float:
        """By how many jobs a counter has just gone past anything that it lately counted."""
        judges = [self._judges[term] for each in self.demand for term in each.terms]
        return max((each.leap for each in judges if isinstance(each, CounterJudge)), default=0)

    @property
    def failing(self) -> bool:
        """Whether demand could not be read at the last moment."""
        return any(each in self._failures for each in self.demand)

    @property
    def wrong_since(self) -> float:
        """What was counted from this time on has just proved wrong."""
        return min(self._judges[term].wrong_since for each in self.demand for term in each.terms)

    def interrupt(self) -> None:
        """The time up to the next moment is not to be counted."""
        for judge in self._judges.values():
            judge.interrupt()

    def advance(self, time: float, snapshots: Snapshots) -> Counted:
        """What happened since the last moment."""
        seconds, self._time = time - self._time, time
        self._note_targets(snapshots)
        self.removals.observe(time, snapshots)
        changes: dict[str, dict[Role, float]] = {name: {} for name in self._balances}
        before, self.levels, self._failures = self.levels, {}, {}
        self._watched = [judge.last_seen for judge in self._judges.values()]
        for quantity in self.quantities:
            change = self._observe(quantity, snapshots, seconds)
            if quantity.role in GAUGES and quantity not in self._failures:
                level = self.levels[quantity] = _total(quantity, snapshots)
                change += level - before.get(quantity, math.nan)
            if not math.isnan(change):
                changes[quantity.name][quantity.role] = change
        if not seconds > 0 or any(each.role not in changes[each.name] for each in self.demand):
            return Counted()
        counted = Counted(seconds, partial=any(map(self.incomplete, self.demand)))
        for name, known in changes.items():
            if (arrivals := self._balances[name].arrivals(known)) is not None:
                counted.arrivals[name] = arrivals
            if "rejected" in known:
                counted.rejected[name] = max(known["rejected"], 0)
        return counted

    def measurement(self, counted: Counted, latest: Snapshots) -> Measurement:
        """With the newest gauges. Raises the first problem if that leaves nothing to go on."""
        self._note_targets(latest)
        problems: dict[Quantity, DependencyError] = {}
        gauges: dict[Role, dict[str, float]] = {role: {} for role in GAUGES}
        for quantity in self.quantities:
            try:
                self._require_usable(quantity, latest)
                if quantity.role in GAUGES:
                    gauges[quantity.role][quantity.name] = _total(quantity, latest)
            except DependencyError as error:
                if quantity.role != "servers":  # it is only shown, so `check` alone tells of it
                    problems[quantity] = error
        lost = [problems[each] for each in self.demand if each in problems]
        if lost and not (self._one_pool and (gauges["busy"] or gauges["waiting"])):
            raise lost[0]
        incomplete = {each: why for each in self.quantities if (why := self.incomplete(each))}
        busy = [each for each in self.quantities if each.role == "busy"]
        return Measurement(
            covered_seconds=counted.seconds,
            arrivals=counted.arrivals,
            rejected=counted.rejected,
            busy=gauges["busy"],
            waiting=gauges["waiting"],
            servers=gauges["servers"],
            busy_pods=None
            if any(each in incomplete | problems for each in busy)
            else self._by_pod(busy, latest),
            partial=bool(counted.partial or incomplete or (problems and self._one_pool)),
            problems=tuple((incomplete | problems).values()),
        )

    def incomplete(self, quantity: Quantity) -> DependencyError | None:
        """Why the quantity may be only a part of the truth just now."""
        if quantity.role == "servers":
            return None
        vanished = (series for term in quantity.terms for series in self._judges[term].missing)
        if missing := [series for series in vanished if series not in self.removals]:
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            problem = (
                f"{min(missing)[:200]}{more} vanished; nothing shrinks until it is back or "
                f"{format_duration(GRACE_SECONDS)} have passed"
            )
        elif self.unsettled(quantity):
            problem = "the range of its rate() has a gap; nothing shrinks until that has passed"
        else:
            return None
        return DependencyError("partial", f"source.{quantity.key}: {problem}")

    def unsettled(self, quantity: Quantity) -> bool:
        """Whether a rate that the server works out still has a gap in its range."""
        return self._time < self._unsettled_until.get(quantity, -math.inf)

    def problem(self, quantity: Quantity, latest: Snapshots) -> DependencyError | None:
        try:
            self._require_usable(quantity, latest)
        except DependencyError as error:
            return error
        return None

    def _observe(self, quantity: Quantity, snapshots: Snapshots, seconds: float) -> float:
        """A counter's increase, or 0 for a gauge. NaN where its change is not known."""
        change, previous_time = 0.0, self._time - seconds
        for term in quantity.terms:
            snapshot, judge = snapshots[term], self._judges[term]
            try:
                if isinstance(snapshot, DependencyError):
                    judge.interrupt()
                    raise snapshot
                result = judge.observe(self._time, snapshot, self._watched)
                if not snapshot.values:
                    self._require_zero(quantity, term, snapshots)
            except DependencyError as error:
                self._failures.setdefault(quantity, error)
                result = None
            if result is None:
                change = math.nan
                # A pod's last sample and its absence spoil two intervals in a row.
                pod_was_removed = self.removals.last_left_at >= previous_time
                if quantity.settle_seconds and seconds > 0 and not (term.weight or pod_was_removed):
                    self._unsettled_until[quantity] = self._time + quantity.settle_seconds
            elif quantity.role in COUNTERS:
                change += term.weight * result * (seconds if term.kind == "rate" else 1)
        return change

    def _require_usable(self, quantity: Quantity, latest: Snapshots) -> None:
        for term in quantity.terms:
            snapshot = latest[term]
            if isinstance(snapshot, DependencyError):
                raise snapshot
            if not snapshot.values:
                self._require_zero(quantity, term, latest)
            for value in snapshot.values.values():
                require_count(value, f"source.{quantity.key}")
        if (failure := self._failures.get(quantity)) and failure.reason == "backwards":
            raise failure

    def _require_zero(self, quantity: Quantity, term: Term, snapshots: Snapshots) -> None:
        was_idle = self._was_idle.get(term, False)
        if term.optional and self.exporters.alive(term, snapshots, was_idle=was_idle):
            return
        snapshot, setting = snapshots[term], f"source.{quantity.key}"
        if isinstance(snapshot, Snapshot) and snapshot.age is not None:
            age = format_duration(round(snapshot.age))
            problem = f"the newest sample of {term} is {age} old; is its target down?"
            raise DependencyError("stale", f"{setting}: {problem}")
        cure = (
            "and nothing shows that its exporter is alive, so that is not read as 0"
            if term.optional
            else "so correct it, or export the series from the start, or set source.absent_as_zero"
        )
        raise DependencyError("missing", f"{setting}: no series matches {term}, {cure}")

    def _note_targets(self, snapshots: Snapshots) -> None:
        for term, snapshot in snapshots.items():
            if isinstance(snapshot, Snapshot) and snapshot.values is not self._seen.get(term):
                values = self._seen[term] = snapshot.values
                self.exporters.note(term, (series.target for series in values))
                if values and term.kind == "gauge":
                    self._was_idle[term] = not any(values.values())

    def _by_pod(self, busy: list[Quantity], latest: Snapshots) -> dict[str, float] | None:
        """None unless every series of the busy gauges names its pod."""
        label, pods = self.pod_label, dict[str, float]()
        for term in (term for each in busy for term in each.terms):
            snapshot = latest[term]
            if not label or term.query or isinstance(snapshot, DependencyError):
                return None
            for series, value in snapshot.values.items():
                if not (pod := series.labels.get(label)):
                    return None
                pods[pod] = pods.get(pod, 0) + term.weight * value
        return pods or None


def _total(gauge: Quantity, snapshots: Snapshots) -> float:
    """A difference of gauges may be below 0 for a moment, as they are not set together."""
    total = 0.0
    for term in gauge.terms:
        if isinstance(snapshot := snapshots[term], Snapshot):
            total += term.weight * sum(snapshot.values.values())
    return max(total, 0)
