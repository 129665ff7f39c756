"""Mistakes in the settings that only the series themselves show, and the lines of `check`."""

from itertools import combinations

from poolwright.errors import DependencyError
from poolwright.sources.series.aggregator import Aggregator, total
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import Quantity
from poolwright.sources.series.selectors import Series
from poolwright.sources.series.trackers import Snapshot, Snapshots


def require_unambiguous(
    aggregator: Aggregator, snapshots: dict[Term, Snapshot], *, adds_up_gauges: bool
) -> None:
    """Replaces a snapshot by an error if its term gives several series where one is meant."""
    for quantity in aggregator.quantities:
        for term in quantity.terms:
            plain_selector = not (term.grouping or term.query or term.in_rate)
            is_added_up = plain_selector and (term.kind == "counter" or adds_up_gauges)
            if is_added_up or term.watched_only:
                continue
            series = set(snapshots[term].values)
            if term.grouping:
                series = set(map(term.grouping.group, series))
            may_be_by_pod = quantity.role == "busy" and not term.in_rate
            by_pod = may_be_by_pod and _one_for_each_pod(series, aggregator.pod_label)
            if len(series) > 1 and not by_pod:
                error = several_series(quantity.setting, sorted(series))
                snapshots[term] = Snapshot({}, error=error)
    arrivals = [quantity for quantity in aggregator.quantities if quantity.role == "arrivals"]
    for one, other in combinations(arrivals, 2):
        _require_apart(one, other, snapshots)


def several_series(setting: str, found: list[Series]) -> DependencyError:
    shown = ", ".join(series[:200] for series in found[:5])
    more = ", ..." if len(found) > 5 else ""
    return DependencyError(
        "several_series",
        f"{setting} gives {len(found)} series where one is meant: {shown}{more}; "
        "add a label, or wrap it in sum()",
    )


def describe(aggregator: Aggregator, snapshots: Snapshots) -> list[str]:
    lines = []
    for quantity in aggregator.quantities:
        if problem := aggregator.unusable(quantity, snapshots):
            lines.append(f"warning: {problem}")
            continue
        value = total(quantity, snapshots)
        count = sum(len(snapshots[t].values) for t in quantity.terms if not t.watched_only)
        seen = f"{value:,.3g} a second" if quantity.terms[0].kind == "rate" else f"{value:,.0f}"
        absent = "" if count else " yet, read as 0 since its exporter is alive"
        lines.append(f"{quantity.key}: {seen} in {count} series{absent}")
        if incomplete := aggregator.incomplete(quantity):
            lines.append(f"warning: {incomplete}")
    return lines


def _one_for_each_pod(found: set[Series], label: str | None) -> bool:
    pods = {series.labels[label] for series in found if label and label in series.labels}
    return len(pods) == len(found)


def _require_apart(one: Quantity, other: Quantity, snapshots: Snapshots) -> None:
    """A selector that lacks its class label would count the other class too."""
    terms = (*one.terms, *other.terms)
    if len(terms) > 2 or any(term.weight != 1 or term.query for term in terms):
        return  # A share of a total, or a total less the other class, overlaps on purpose.
    ours, theirs = (set(snapshots[term].values) for term in terms)
    if both := sorted(ours & theirs):
        others = ", ".join(sorted((ours | theirs) - {both[0]})[:4])
        beside = f", beside {others[:800]}" if others else ""
        raise DependencyError(
            "several_series",
            f"{one.setting} and {other.setting} both match {both[0][:200]}{beside}; "
            "add a label that tells them apart",
        )
