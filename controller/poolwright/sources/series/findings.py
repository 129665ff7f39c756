"""What the newest series show of the settings: mistakes in them, and the lines of `check`."""

from itertools import combinations

from poolwright.errors import DependencyError
from poolwright.sources.series.exporters import Snapshots
from poolwright.sources.series.judges import Snapshot
from poolwright.sources.series.promql import Term
from poolwright.sources.series.quantities import Quantity
from poolwright.sources.series.selectors import Series
from poolwright.sources.series.tally import Tally


def require_unambiguous(
    tally: Tally, snapshots: dict[Term, Snapshot | DependencyError], *, adds_up_gauges: bool
) -> None:
    """Puts an error in the place of each term that gives several series where one is meant."""
    for quantity in tally.quantities:
        for term in quantity.terms:
            series = _series(term, snapshots)
            if term.grouping:
                series = set(map(term.grouping.group, series))
            elif not (term.query or term.in_rate) and (term.kind == "counter" or adds_up_gauges):
                continue
            by_pod = quantity.role == "busy" and _one_for_each_pod(series, tally.pod_label)
            if term.weight and len(series) > 1 and not (by_pod and not term.in_rate):
                snapshots[term] = several_series(f"source.{quantity.key}", sorted(series))
    arrivals = [each for each in tally.quantities if each.role == "arrivals"]
    for one, other in combinations(arrivals, 2):
        _require_apart(one, other, snapshots)


def several_series(setting: str, found: list[Series]) -> DependencyError:
    shown = ", ".join(series[:200] for series in found[:5])
    return DependencyError(
        "several_series",
        f"{setting} gives {len(found)} series where one is meant: {shown}"
        f"{', ...' * (len(found) > 5)}; add a label, or wrap it in sum()",
    )


def describe(tally: Tally, snapshots: Snapshots) -> list[str]:
    lines = []
    for quantity in tally.quantities:
        if problem := tally.problem(quantity, snapshots):
            lines.append(f"warning: {problem}")
            continue
        total, count = 0.0, 0
        for term in quantity.terms:
            if term.weight and isinstance(snapshot := snapshots[term], Snapshot):
                total += term.weight * sum(snapshot.values.values())
                count += len(snapshot.values)
        is_rate = quantity.terms[0].kind == "rate"
        seen = f"{total:,.3g} a second" if is_rate else f"{total:,.0f}"
        absent = "" if count else " yet, read as 0 since its exporter is alive"
        lines.append(f"{quantity.key}: {seen} in {count} series{absent}")
        if incomplete := tally.incomplete(quantity):
            lines.append(f"warning: {incomplete}")
    return lines


def _series(term: Term, snapshots: Snapshots) -> set[Series]:
    snapshot = snapshots[term]
    return set(snapshot.values) if isinstance(snapshot, Snapshot) else set()


def _one_for_each_pod(series: set[Series], label: str | None) -> bool:
    return label is not None and len({each.labels.get(label) for each in series} - {None}) == len(
        series
    )


def _require_apart(one: Quantity, other: Quantity, snapshots: Snapshots) -> None:
    """A selector that lacks its class label would count the other class too."""
    if any(len(each.terms) > 1 or each.terms[0].weight != 1 for each in (one, other)):
        return  # a share of a total, or a total less the other class, is meant as it stands
    if one.terms[0].query or other.terms[0].query:
        return
    ours, theirs = _series(one.terms[0], snapshots), _series(other.terms[0], snapshots)
    if both := sorted(ours & theirs):
        shown = ", ".join(sorted((ours | theirs) - {both[0]})[:4])
        raise DependencyError(
            "several_series",
            f"source.{one.key} and source.{other.key} both match {both[0][:200]}"
            f"{f', beside {shown[:800]}' if shown else ''}; add a label that tells them apart",
        )
