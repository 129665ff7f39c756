"""Demand from a Prometheus server.

increase() extrapolates, and reads a gap as a lull. So a poll fetches the raw samples of the last
few minutes, and steps through the time since the last poll about one scrape at a time.
"""

import math
import re
from dataclasses import replace
from functools import reduce

import numpy as np

from poolwright.control.measurement import Measurement
from poolwright.durations import roughly
from poolwright.errors import DependencyError, InputError
from poolwright.settings import Settings
from poolwright.sources.base import Progress, Source, TooManySeriesError
from poolwright.sources.history import PastDemand, read_history
from poolwright.sources.prometheus_api import (
    PartialReply,
    PrometheusApi,
    SeriesSamples,
    promql_duration,
)
from poolwright.sources.samples import LEAP_JOBS, Feed
from poolwright.sources.series.aggregator import Aggregator
from poolwright.sources.series.findings import describe, require_unambiguous
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import GAUGES, Quantity, Rules, quantities
from poolwright.sources.series.selectors import Matcher, Selector
from poolwright.sources.series.trackers import Snapshot, Snapshots

_LOOKBACK = 300.0  # Prometheus itself looks back this many seconds for a series.
_MOST_STEPS = 40  # in one poll
_MOST_TARGETS = 50  # in one query of `up`
_CONFIRMING_STEPS = 4  # after a leap
_SERVER_FAILURES = ("timeout", "unreachable")


class PrometheusSource(Source):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._api = settings, PrometheusApi(settings)
        self._poll = min(settings.source.poll, settings.control.epoch).total_seconds()
        self._reset(quantities(settings))
        self._rules: Rules | None = None  # None until the server has listed its recording rules
        # These three last for one poll.
        self._replies: dict[str, list[SeriesSamples]] = {}  # by query
        self._partial: list[DependencyError] = []  # one error for each partial reply
        self._overdue: dict[Term, float] = {}  # the age of each overdue term's newest sample

    def read(self, now: float) -> Measurement:
        measurement, _ = self._read(now)
        if old_gauges := self._old_gauges():
            return Measurement(partial=True, problems=(*old_gauges, *measurement.problems))
        return measurement

    def history(
        self, end: float, step: float, count: int, progress: Progress | None = None
    ) -> PastDemand:
        rules = self._api.recording_rules() if self._rules is None else self._rules
        aggregator = Aggregator(self._settings, self._quantities(rules))
        return read_history(self._api, aggregator, end, step, count, progress)

    def note_shrink(self, removed: int, now: float) -> None:
        scrape = max((feed.scrape_seconds for feed in self._feeds.values() if feed.live), default=0)
        self._aggregator.removals.note_shrink(removed, now, scrape)

    def warnings(self) -> list[str]:
        return sorted(
            f"{term} has too many series to watch, so a gap in them is not seen"
            for term in self._unwatched
        )

    def check(self, now: float) -> list[str]:
        measurement, latest = self._read(now)
        # A series that has vanished is only a warning, which `describe` gives.
        errors = [problem for problem in measurement.problems if problem.reason != "partial"]
        if failures := self._partial + errors:
            raise failures[0]
        warnings = [*map(str, self._old_gauges()), *self.warnings()]
        return describe(self._aggregator, latest) + [f"warning: {warning}" for warning in warnings]

    def _old_gauges(self) -> list[DependencyError]:
        """A problem for each gauge whose samples may be from before an outage of the server."""
        problems = []
        for quantity in self._aggregator.quantities:
            ages = [self._overdue[term] for term in quantity.terms if term in self._overdue]
            if ages and quantity.role in GAUGES:
                message = (
                    f"{quantity.setting}: the newest sample is {roughly(max(ages))} old, "
                    "so no gauge is used until a newer one arrives"
                )
                problems.append(DependencyError("stale", message))
        return problems

    def _reset(self, found: list[Quantity]) -> None:
        self._aggregator = Aggregator(self._settings, found)
        self._feeds = {term: Feed(self._poll) for term in self._aggregator.terms}
        self._up_feeds = {term: Feed(self._poll) for term in self._aggregator.terms}
        self._knows_targets = self._last_read_worked = False
        self._read_at = self._advanced_to = -math.inf
        self._unwatched: set[Term] = set()  # the terms with too many series to watch
        self._unconfirmed: list[Measurement] = []  # the steps since a leap

    def _learn_rules(self) -> None:
        if self._rules is None:
            rules = self._api.recording_rules()
            if rules:
                self._reset(self._quantities(rules))
            self._rules = rules

    def _quantities(self, rules: Rules | None) -> list[Quantity]:
        try:
            return quantities(self._settings, rules)
        except InputError as error:  # The settings alone were accepted, so a rule is at fault.
            raise DependencyError("query", str(error)) from None

    def _read(self, now: float) -> tuple[Measurement, Snapshots]:
        last_read_worked, self._last_read_worked = self._last_read_worked, False
        self._learn_rules()
        self._replies, self._partial, self._overdue = {}, [], {}
        longest_pause = _LOOKBACK + self._poll
        starts_afresh = now < self._read_at or now - self._read_at > longest_pause
        self._read_at = now
        if starts_afresh or now - self._advanced_to > longest_pause:
            # Stepping through the last few minutes shows which series are missing already.
            self._advanced_to = now - _LOOKBACK
            self._aggregator.interrupt()
        latest = self._fetch(now)
        self._replies = {}
        require_unambiguous(self._aggregator, latest, adds_up_gauges=False)
        end = self._known_until(latest)
        if starts_afresh or any(term in self._overdue for term in self._aggregator.demand_terms):
            count_from = end  # The steps only prime the trackers, and none is counted.
        elif last_read_worked:
            count_from = self._advanced_to
        else:
            count_from = end - self._poll  # Counts from the outage would pass for present demand.
        counts = self._advance(end, latest, count_from)
        try:
            measurement = self._aggregator.measurement(counts, latest)
        except DependencyError as error:
            raise (self._partial[0] if self._partial else error) from None
        self._last_read_worked = True
        if self._partial:
            problems = (self._partial[0], *measurement.problems)
            measurement = replace(measurement, partial=True, problems=problems, busy_pods=None)
        return measurement, latest

    def _fetch(self, now: float) -> dict[Term, Snapshot]:
        latest: dict[Term, Snapshot] = {}
        fatal = None  # an error that the remaining queries would only repeat
        for term in self._aggregator.terms:
            try:
                latest[term] = Snapshot({}, error=fatal) if fatal else self._latest(term, now)
            except DependencyError as error:
                if error.reason == "too_large" and term.watched_only:
                    self._unwatched.add(term)  # The query that it is part of may still be small.
                    latest[term] = self._latest(term, now)
                    continue
                latest[term] = Snapshot({}, error=error)
                if error.reason in _SERVER_FAILURES or isinstance(error, TooManySeriesError):
                    fatal = error
            if latest[term].error:
                self._feeds[term].interrupt()
                self._up_feeds[term].interrupt()
        return latest

    def _latest(self, term: Term, now: float) -> Snapshot:
        if term in self._unwatched:
            return Snapshot({}, exporter_up=True)
        feed = self._feeds[term]
        feed.update(self._samples(term, now), now)
        if term.query:  # A subquery's results bear the times of its steps, and never look old.
            return feed.latest(now)
        # An instant query leaves out the series that Prometheus has marked as stale.
        if feed.overdue and not self._ask(str(term), now):
            feed.stop()
        snapshot = feed.latest(now)
        if term.optional and not snapshot.values:
            snapshot = snapshot._replace(exporter_up=self._exporter_up(term, now))
            feed = self._up_feeds[term]  # A term that is read as 0 is only as fresh as `up`.
        if feed.overdue:
            self._overdue[term] = now - feed.newest
        return snapshot

    def _samples(self, term: Term, now: float) -> list[SeriesSamples]:
        if term.query:
            span = f"{self._span(now)}:{promql_duration(self._poll)}"
            query = f"({term.query}\n)[{span}]"  # The line end closes any comment in the query.
            # Prometheus puts the steps on multiples of their length, and VictoriaMetrics may not.
            return self._ask(query, self._api.horizon(now) // self._poll * self._poll)
        found = next(filter(None, (self._raw(choice, now) for choice in term.choices)), [])
        if term.join:
            others = [samples.series for samples in self._raw(term.join.selector, now)]
            kept = term.join.kept([samples.series for samples in found], others)
            found = [samples for samples in found if samples.series in kept]
        return found

    def _raw(self, selector: Selector, now: float) -> list[SeriesSamples]:
        return self._ask(f"{selector}[{self._span(now)}]", now)

    def _span(self, now: float) -> str:
        """A range that covers the time still to step through, and a lookback before it."""
        seconds = _LOOKBACK + min(now - self._advanced_to, _LOOKBACK + self._poll)
        return promql_duration(math.ceil(seconds / self._poll) * self._poll)

    def _ask(self, query: str, time: float) -> list[SeriesSamples]:
        if query not in self._replies:
            try:
                self._replies[query] = self._api.instant(query, time)
            except PartialReply as reply:
                self._partial.append(reply)
                self._replies[query] = reply.found
            if sum(map(len, self._replies.values())) > self._settings.source.max_series:
                del self._replies[query]
                raise TooManySeriesError(self._settings.source.max_series)
        return self._replies[query]

    def _exporter_up(self, term: Term, now: float) -> bool | None:
        """Whether the term's targets are up: those it names, or else those it was last seen on."""
        self._recall_targets(now)
        matchers = [m for m in term.choices[0].matchers if m.label in ("job", "instance")]
        targets = self._aggregator.exporters.targets.get(term, ())
        instances = sorted(instance for _, instance in targets if instance)
        if instances and not matchers:
            pattern = "|".join(map(re.escape, instances[:_MOST_TARGETS]))
            matchers = [Matcher("instance", "=~", pattern)]
        feed = self._up_feeds[term]
        feed.update(self._raw(Selector("up", tuple(matchers)), now) if matchers else [], now)
        return all(up.values[-1] == 1 for up in feed.live) if feed.live else None

    def _recall_targets(self, now: float) -> None:
        """Look back a day, so that a series lost before our start does not pass for a new one."""
        if self._knows_targets:
            return
        for term in self._aggregator.terms:
            if not term.query:
                query = f"count by (job, instance) ({term.over_time('1d')})"
                targets = (samples.series.target for samples in self._ask(query, now))
                self._aggregator.exporters.note_targets(term, targets)
        self._knows_targets = True

    def _known_until(self, latest: Snapshots) -> float:
        """The last moment for which demand is known.

        Demand that is absent and read as 0 has no samples, so other terms or `up` give the time.
        """
        demand = self._aggregator.demand_terms
        for feeds in (
            [self._feeds[term] for term in demand if not latest[term].error],
            [self._feeds[term] for term in latest if not latest[term].error],
            [self._up_feeds[term] for term in demand],
        ):
            if times := [time for feed in feeds if (time := feed.known_until()) is not None]:
                return min(times)
        return -math.inf

    def _advance(self, end: float, latest: Snapshots, count_from: float) -> Measurement:
        """Step through the samples up to `end`, and add up the steps after `count_from`."""
        start, counts = self._advanced_to, Measurement()
        demand_failed = any(latest[term].error for term in self._aggregator.demand_terms)
        # One pool goes on, since its gauges are used even while its counter fails.
        if end <= start or (demand_failed and not self._settings.pool):
            return counts
        scrape_seconds = min(feed.scrape_seconds for feed in self._feeds.values())
        steps = min(max(round((end - start) / scrape_seconds), 1), _MOST_STEPS)
        moments = np.linspace(start, end, steps + 1)
        past = {
            term: feed.at(moments, resets=term.kind == "counter")
            for term, feed in self._feeds.items()
        }
        for index, moment in enumerate(moments[1:].tolist()):
            snapshots = dict(latest)  # A term that failed keeps its error.
            for term, newest in latest.items():
                if not newest.error:
                    snapshots[term] = past[term][index]._replace(exporter_up=newest.exporter_up)
            step = self._aggregator.advance(moment, snapshots)
            if moment > count_from:
                counts = counts.plus(self._confirmed(step))
        self._advanced_to = end
        return counts

    def _confirmed(self, step: Measurement) -> Measurement:
        """Holds a large leap back for a few steps, and drops it if the counter falls meanwhile.

        Behind a load balancer, a leap may be from one replica's count to another's.
        """
        if not step.covered_seconds:
            self._unconfirmed = []
        elif self._unconfirmed or self._aggregator.leap > LEAP_JOBS:
            self._unconfirmed.append(step)
            if len(self._unconfirmed) <= _CONFIRMING_STEPS:
                return Measurement()
            step, self._unconfirmed = reduce(Measurement.plus, self._unconfirmed), []
        return step
