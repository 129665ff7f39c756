"""Demand from a Prometheus server.

Polls read raw samples, and not increase(): that extrapolates, and reads a gap as a lull.
"""

import math
import re
from dataclasses import replace

import numpy as np

from poolwright.control.measurement import Measurement
from poolwright.durations import format_duration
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
from poolwright.sources.series.findings import describe, require_unambiguous
from poolwright.sources.series.judges import Snapshot
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import GAUGES, Quantity, Rules, quantities
from poolwright.sources.series.selectors import Matcher, Selector
from poolwright.sources.series.tally import Counted, Tally

_LOOKBACK = 300.0  # as Prometheus itself looks back for a series
_MOST_MOMENTS = 40  # that one poll judges
_MOST_TARGETS = 50  # that one query asks about
_CONFIRMING_SAMPLES = 4
_SERVER_FAILURES = ("timeout", "unreachable")  # the next query would fare no better


class PrometheusSource(Source):
    def __init__(self, settings: Settings) -> None:
        self._settings, self._api = settings, PrometheusApi(settings)
        self._poll = min(settings.source.poll, settings.control.epoch).total_seconds()
        self._use(quantities(settings))
        self._rules: Rules | None = None  # until the server has answered
        self._replies: dict[str, list[SeriesSamples]] = {}  # in this poll, by query
        self._partial: list[DependencyError] = []
        self._overdue: dict[Term, float] = {}  # in this poll, with the age of the newest sample

    def read(self, now: float) -> Measurement:
        measurement, _ = self._read(now)
        if old_gauges := self._old_gauges():
            return Measurement(partial=True, problems=(*old_gauges, *measurement.problems))
        return measurement

    def history(
        self, end: float, step: float, count: int, progress: Progress | None = None
    ) -> PastDemand:
        rules = self._api.recording_rules() if self._rules is None else self._rules
        tally = Tally(self._settings, self._quantities(rules))
        return read_history(self._api, tally, end, step, count, progress)

    def note_shrink(self, removed: int, now: float) -> None:
        scrape = max((feed.spacing for feed in self._feeds.values() if feed.live), default=0)
        self._tally.removals.note_shrink(removed, now, scrape)

    def check(self, now: float) -> list[str]:
        measurement, latest = self._read(now)
        for problem in (*self._partial, *measurement.problems):
            if problem.reason != "partial" or problem in self._partial:
                raise problem
        warnings = [str(problem) for problem in self._old_gauges()] + [
            f"{term} has too many series to watch, so a gap in them is not seen"
            for term in self._unwatched
        ]
        return describe(self._tally, latest) + [f"warning: {warning}" for warning in warnings]

    def _old_gauges(self) -> list[DependencyError]:
        """A problem for each gauge whose samples may be from before an outage of the server."""
        problems = []
        for quantity in self._tally.quantities:
            ages = [self._overdue[term] for term in quantity.terms if term in self._overdue]
            if ages and quantity.role in GAUGES:
                message = (
                    f"source.{quantity.key}: the newest sample is "
                    f"{format_duration(round(max(ages)))} old, so no gauge is used until a newer "
                    "one arrives"
                )
                problems.append(DependencyError("stale", message))
        return problems

    def _use(self, found: list[Quantity]) -> None:
        self._tally = Tally(self._settings, found)
        self._feeds = {term: Feed(self._poll) for term in self._tally.terms}
        self._up_feeds = {term: Feed(self._poll) for term in self._tally.terms}
        self._knows_targets = self._last_read_worked = False
        self._read_at = self._judged_to = -math.inf
        self._unwatched: set[Term] = set()
        self._unconfirmed: list[Counted] = []

    def _learn_rules(self) -> None:
        if self._rules is None:
            rules = self._api.recording_rules()
            if rules:
                self._use(self._quantities(rules))
            self._rules = rules

    def _quantities(self, rules: Rules | None) -> list[Quantity]:
        try:
            return quantities(self._settings, rules)
        except InputError as error:  # the settings alone were accepted, so a rule is at fault
            raise DependencyError("query", str(error)) from None

    def _read(self, now: float) -> tuple[Measurement, dict[Term, Snapshot | DependencyError]]:
        worked, self._last_read_worked = self._last_read_worked, False
        self._learn_rules()
        self._replies, self._partial, self._overdue = {}, [], {}
        first, self._read_at = not 0 <= now - self._read_at <= _LOOKBACK + self._poll, now
        if first or now - self._judged_to > _LOOKBACK + self._poll:
            # The last few minutes show what is missing already.
            self._judged_to = now - _LOOKBACK
            self._tally.interrupt()
        latest = self._fetch(now)
        self._replies = {}
        require_unambiguous(self._tally, latest, adds_up_gauges=False)
        end = self._reached(latest)
        # After a failure, only the last poll's worth is news.
        count_from = math.inf if first else -math.inf if worked else end - self._poll
        if any(term in self._overdue for each in self._tally.demand for term in each.terms):
            count_from = math.inf
        counted = self._advance(end, latest, count_from)
        try:
            measurement = self._tally.measurement(counted, latest)
        except DependencyError as error:
            raise self._partial[0] if self._partial else error from None
        self._last_read_worked = True
        if self._partial:
            problems = (self._partial[0], *measurement.problems)
            measurement = replace(measurement, partial=True, problems=problems, busy_pods=None)
        return measurement, latest

    def _fetch(self, now: float) -> dict[Term, Snapshot | DependencyError]:
        latest: dict[Term, Snapshot | DependencyError] = {}
        failure = None
        for term in self._tally.terms:
            try:
                latest[term] = failure or self._latest(term, now)
            except DependencyError as error:
                if error.reason == "too_large" and not term.weight:
                    self._unwatched.add(term)  # the query that it is part of may still be small
                    latest[term] = self._latest(term, now)
                    continue
                latest[term] = error
                final = error.reason in _SERVER_FAILURES or isinstance(error, TooManySeriesError)
                failure = error if final else None
            if isinstance(latest[term], DependencyError):
                self._feeds[term].interrupt()
                self._up_feeds[term].interrupt()
        return latest

    def _latest(self, term: Term, now: float) -> Snapshot:
        if term in self._unwatched:
            return Snapshot({}, exporter_up=True)
        feed = self._feeds[term]
        feed.update(self._samples(term, now), now)
        # Old samples at first sight are late, unless Prometheus has marked their series as gone.
        if feed.overdue and not term.query and not self._ask(str(term), now):
            feed.stop()
        snapshot = feed.latest(now)
        if term.optional and not term.query and not snapshot.values:
            snapshot = snapshot._replace(exporter_up=self._exporter_up(term, now))
            feed = self._up_feeds[term]  # the 0 is only as fresh as `up` is
        # A query's results bear the times of its steps, so only the series inside it show an age.
        if feed.overdue and not term.query:
            self._overdue[term] = now - feed.newest
        return snapshot

    def _samples(self, term: Term, now: float) -> list[SeriesSamples]:
        if term.query:
            span = f"{self._span(now)}:{promql_duration(self._poll)}"
            query = f"({term.query}\n)[{span}]"  # the line end closes a comment
            # Prometheus puts the steps on multiples of their length, and VictoriaMetrics may not.
            return self._ask(query, self._api.horizon(now) // self._poll * self._poll)
        found = next(filter(None, (self._raw(each, now) for each in term.choices)), [])
        if term.join:
            others = [each.series for each in self._raw(term.join.selector, now)]
            kept = term.join.kept([each.series for each in found], others)
            found = [each for each in found if each.series in kept]
        return found

    def _raw(self, selector: Selector, now: float) -> list[SeriesSamples]:
        return self._ask(f"{selector}[{self._span(now)}]", now)

    def _span(self, now: float) -> str:
        seconds = _LOOKBACK + min(now - self._judged_to, _LOOKBACK + self._poll)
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
        """From `up`, for the targets that the selector names or that it last came from."""
        self._recall_targets(now)
        matchers = [each for each in term.choices[0].matchers if each.label in ("job", "instance")]
        instances = sorted(each for _, each in self._tally.exporters.targets.get(term, ()) if each)
        if instances and not matchers:
            pattern = "|".join(map(re.escape, instances[:_MOST_TARGETS]))
            matchers = [Matcher("instance", "=~", pattern)]
        feed = self._up_feeds[term]
        feed.update(self._raw(Selector("up", tuple(matchers)), now) if matchers else [], now)
        return all(each.values[-1] == 1 for each in feed.live) if feed.live else None

    def _recall_targets(self, now: float) -> None:
        """A start in the middle of an outage must not take a lost series for one not yet born."""
        if self._knows_targets:
            return
        for term in self._tally.terms:
            if not term.query:
                query = f"count by (job, instance) ({term.over_time('1d')})"
                targets = (each.series.target for each in self._ask(query, now))
                self._tally.exporters.note(term, targets)
        self._knows_targets = True

    def _reached(self, latest: dict[Term, Snapshot | DependencyError]) -> float:
        """The last moment for which demand is known."""
        terms = [term for each in self._tally.demand for term in each.terms]
        for feeds in (
            [self._feeds[term] for term in terms if isinstance(latest[term], Snapshot)],
            [self._feeds[term] for term in latest if isinstance(latest[term], Snapshot)],
            [self._up_feeds[term] for term in terms],
        ):
            if times := [time for feed in feeds if (time := feed.reached()) is not None]:
                return min(times)
        return -math.inf

    def _advance(
        self, end: float, latest: dict[Term, Snapshot | DependencyError], count_from: float
    ) -> Counted:
        start, counted = self._judged_to, Counted()
        if end <= start or any(
            isinstance(latest[term], DependencyError) and not self._settings.pool
            for each in self._tally.demand
            for term in each.terms
        ):
            return counted
        spacing = min(feed.spacing for feed in self._feeds.values())
        steps = min(max(round((end - start) / spacing), 1), _MOST_MOMENTS)
        moments = np.linspace(start, end, steps + 1)
        past = {
            term: feed.at(moments, resets=term.kind == "counter")
            for term, feed in self._feeds.items()
        }
        for index, moment in enumerate(moments[1:].tolist()):
            snapshots = {
                term: past[term][index]._replace(exporter_up=now.exporter_up)
                if isinstance(now, Snapshot)
                else now
                for term, now in latest.items()
            }
            step = self._tally.advance(moment, snapshots)
            counted += self._confirmed(step) if moment > count_from else Counted()
        self._judged_to = end
        return counted

    def _confirmed(self, step: Counted) -> Counted:
        """A huge leap may be from one replica's count to another's, so it waits for a step back."""
        if not step.seconds:
            self._unconfirmed = []
        elif self._unconfirmed or self._tally.leap > LEAP_JOBS:
            self._unconfirmed.append(step)
            if len(self._unconfirmed) <= _CONFIRMING_SAMPLES:
                return Counted()
            step, self._unconfirmed = sum(self._unconfirmed, Counted()), []
        return step
