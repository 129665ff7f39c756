"""From snapshots of series to Measurements.

A source calls `advance` with the snapshots of each moment in turn, and gets the counts of the
interval that has just ended. An interval that cannot be trusted loses its length along with its
counts, so it is neither a dip nor a spike. `measurement` then adds the newest gauges.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from poolwright.control.measurement import Measurement
from poolwright.durations import format_duration
from poolwright.errors import DependencyError
from poolwright.settings import Settings
from poolwright.sources.series.arrivals import ArrivalBalance
from poolwright.sources.series.counters import CounterTracker
from poolwright.sources.series.exporters import Exporters
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import GAUGES, Quantity, Role
from poolwright.sources.series.removals import Removals
from poolwright.sources.series.selectors import Target
from poolwright.sources.series.trackers import (
    GRACE_SECONDS,
    GaugeTracker,
    SeriesTracker,
    Snapshots,
    Values,
    require_count,
)


class Aggregator:
    def __init__(self, settings: Settings, quantities: Sequence[Quantity]) -> None:
        self.quantities = quantities
        self.terms = [term for quantity in quantities for term in quantity.terms]
        self.exporters, self.removals = Exporters(), Removals(settings, quantities)
        self.levels: dict[Quantity, float] = {}  # the gauges that were known at the last moment
        self.pod_label, self._one_pool = settings.source.pod_label, bool(settings.pool)
        self._balances = {
            name: ArrivalBalance({q.role for q in quantities if q.name == name})
            for name in settings.pool_names
        }
        # The quantities that demand is worked out from. An interval counts only if all are known.
        self.demand = [q for q in quantities if q.role in self._balances[q.name].roles]
        self.demand_terms = [term for quantity in self.demand for term in quantity.terms]
        self._trackers = {
            term: self._tracker(quantity, term, settings.single_use)
            for quantity in quantities
            for term in quantity.terms
        }
        trackers = [self._trackers[term] for term in self.demand_terms]
        self._counters = [tracker for tracker in trackers if isinstance(tracker, CounterTracker)]
        self._time = math.nan
        self._seen_before: list[Values] = []  # each term's series, before the current snapshot
        self._failures: dict[Quantity, DependencyError] = {}  # at the last moment
        self._rate_gap_until: dict[Quantity, float] = {}

    @property
    def leap(self) -> float:
        """By how many jobs a counter's last increase exceeded a plausible burst."""
        return max((counter.leap for counter in self._counters), default=0)

    @property
    def wrong_since(self) -> float:
        """The time from which earlier counts have just proved wrong, or infinity if none have."""
        return min((counter.wrong_since for counter in self._counters), default=math.inf)

    @property
    def failing(self) -> bool:
        """Whether demand could not be read at the last moment."""
        return any(quantity in self._failures for quantity in self.demand)

    def interrupt(self) -> None:
        """Do not count the interval up to the next moment."""
        for tracker in self._trackers.values():
            tracker.interrupt()

    def advance(self, time: float, snapshots: Snapshots) -> Measurement:
        """The counts since the last moment, without gauges."""
        previous_time, self._time = self._time, time
        self.exporters.observe(snapshots)
        self.removals.observe(time, snapshots)
        self._seen_before = [tracker.last_seen for tracker in self._trackers.values()]
        levels_before, self.levels, self._failures = self.levels, {}, {}
        changes: dict[str, dict[Role, float]] = {name: {} for name in self._balances}
        for quantity in self.quantities:
            change = self._increase(quantity, snapshots, previous_time)
            if quantity.role in GAUGES and quantity not in self._failures:
                level = self.levels[quantity] = total(quantity, snapshots)
                change += level - levels_before.get(quantity, math.nan)
            if not math.isnan(change):
                changes[quantity.name][quantity.role] = change
        demand_known = all(quantity.role in changes[quantity.name] for quantity in self.demand)
        if not (demand_known and time > previous_time):
            return Measurement()
        arrivals, rejected = {}, {}
        for name, by_role in changes.items():
            if (jobs := self._balances[name].arrivals(by_role)) is not None:
                arrivals[name] = jobs
            if "rejected" in by_role:
                rejected[name] = max(by_role["rejected"], 0)
        seconds, partial = time - previous_time, any(map(self.incomplete, self.demand))
        return Measurement(
            covered_seconds=seconds, arrivals=arrivals, rejected=rejected, partial=partial
        )

    def measurement(self, counts: Measurement, latest: Snapshots) -> Measurement:
        """The counts with the newest gauges. Raises if there is nothing to decide on."""
        self.exporters.observe(latest)
        unusable: dict[Quantity, DependencyError] = {}
        gauges: dict[Role, dict[str, float]] = {role: {} for role in GAUGES}
        for quantity in self.quantities:
            if problem := self.unusable(quantity, latest):
                if quantity.role != "servers":  # No decision needs it, so only `check` warns.
                    unusable[quantity] = problem
            elif quantity.role in GAUGES:
                gauges[quantity.role][quantity.name] = total(quantity, latest)
        lost_demand = [unusable[quantity] for quantity in self.demand if quantity in unusable]
        can_grow_on_gauges = self._one_pool and (gauges["busy"] or gauges["waiting"])
        if lost_demand and not can_grow_on_gauges:
            raise lost_demand[0]
        incomplete = {q: problem for q in self.quantities if (problem := self.incomplete(q))}
        problems = incomplete | unusable
        # Two pools do without an optional gauge, while one pool is sized from its gauges.
        lacks_input = bool(unusable) and self._one_pool
        busy_is_whole = all(quantity.role != "busy" for quantity in problems)
        return replace(
            counts,
            busy=gauges["busy"],
            waiting=gauges["waiting"],
            servers=gauges["servers"],
            busy_pods=self._busy_by_pod(latest) if busy_is_whole else None,
            partial=counts.partial or bool(incomplete) or lacks_input,
            problems=tuple(problems.values()),
        )

    def unusable(self, quantity: Quantity, latest: Snapshots) -> DependencyError | None:
        """Why the quantity has no value just now, or None if it has one."""
        try:
            for term in quantity.terms:
                self.exporters.require_present(term, latest, quantity.setting)
                for value in latest[term].values.values():
                    require_count(value, quantity.setting)
        except DependencyError as error:
            return error
        failure = self._failures.get(quantity)
        return failure if failure and failure.reason == "backwards" else None

    def incomplete(self, quantity: Quantity) -> DependencyError | None:
        """Why the quantity's value may be too low just now, or None if it is whole."""
        if quantity.role == "servers":
            return None
        vanished = (series for term in quantity.terms for series in self._trackers[term].missing)
        if missing := [series for series in vanished if series not in self.removals]:
            more = f" and {len(missing) - 1:,} more" if len(missing) > 1 else ""
            problem = (
                f"{min(missing)[:200]}{more} vanished; nothing shrinks until it is back or "
                f"{format_duration(GRACE_SECONDS)} have passed"
            )
        elif self.has_gap_in_rate(quantity):
            problem = "the range of its rate() has a gap; nothing shrinks until that has passed"
        else:
            return None
        return DependencyError("partial", f"{quantity.setting}: {problem}")

    def has_gap_in_rate(self, quantity: Quantity) -> bool:
        """Whether a rate that the server works out still has a gap in its range."""
        return self._time < self._rate_gap_until.get(quantity, -math.inf)

    def _tracker(self, quantity: Quantity, term: Term, single_use: bool) -> SeriesTracker:
        if term.kind == "counter":
            return CounterTracker(quantity.setting, self._known_targets)
        # A server that is used once goes away while its gauge still shows its one job.
        idle_value = 1 if single_use and quantity.role == "busy" else 0
        return GaugeTracker(quantity.setting, idle_value=idle_value)

    def _known_targets(self) -> set[Target]:
        return {series.target for values in self._seen_before for series in values}

    def _increase(self, quantity: Quantity, snapshots: Snapshots, previous_time: float) -> float:
        """A counter's increase, or 0 for a gauge. NaN if the interval cannot be trusted."""
        change, seconds = 0.0, self._time - previous_time
        for term in quantity.terms:
            snapshot, tracker, increase = snapshots[term], self._trackers[term], math.nan
            try:
                if snapshot.error:
                    tracker.interrupt()
                else:
                    increase = tracker.observe(self._time, snapshot)
                self.exporters.require_present(term, snapshots, quantity.setting)
            except DependencyError as error:
                self._failures.setdefault(quantity, error)
                increase = math.nan
            if term.kind == "rate":
                increase += sum(snapshot.values.values()) * seconds
            change += term.weight * increase
            # A gap beneath a rate() lowers it for its whole range, unless we removed that pod.
            has_gap = term.watched_only and math.isnan(increase) and seconds > 0
            if has_gap and self.removals.last_left_at < previous_time:
                self._rate_gap_until[quantity] = self._time + quantity.rate_seconds
        return change

    def _busy_by_pod(self, latest: Snapshots) -> dict[str, float] | None:
        """The jobs of each pod, or None unless every series of the busy gauges names its pod."""
        terms = [term for q in self.quantities if q.role == "busy" for term in q.terms]
        if not self.pod_label or any(term.query for term in terms):
            return None
        pods: dict[str, float] = {}
        for term in terms:
            for series, value in latest[term].values.items():
                if not (pod := series.labels.get(self.pod_label)):
                    return None
                pods[pod] = pods.get(pod, 0) + term.weight * value
        return pods or None


def total(quantity: Quantity, snapshots: Snapshots) -> float:
    """Gauges are not set at the same instant, so a negative difference of them is read as 0."""
    parts = (term.weight * sum(snapshots[term].values.values()) for term in quantity.terms)
    return max(sum(parts, 0.0), 0)
