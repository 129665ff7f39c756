"""The figures of a replay: by name for `--json`, and as tables for the terminal and the report."""

from collections.abc import Iterable, Mapping

from poolwright.durations import roughly
from poolwright.replay.entrants import describe_setting
from poolwright.replay.verdict.standings import Results, Standing, margin

REAL = "as it really ran"
CURVE_FIGURES = ("bill", "idle_hours", "mean_wait_seconds", "p95_wait_seconds", "late_share")
_COMMON_FIGURES = ("waste", "starts", "writes", "idle_cost", "start_costs", "energy_cost", "rent")
_TWO_POOL_TITLES = {
    "net_revenue": "Net revenue",
    "waste": "Waste",
    "energy_cost": "Energy",
    "rent": "Rent",
    "penalties": "Penalties",
    "premium_loss": "Premium lost",
    "basic_loss": "Basic lost",
    "starts": "Starts",
}
_ONE_POOL_TITLES = {
    "waste": "Waste",
    "bill": "Bill",
    "idle_hours": "Idle hours",
    "mean_wait_seconds": "Mean wait",
    "p95_wait_seconds": "95% wait",
    "late_share": "Late",
    "starts": "Starts",
    "writes": "Writes",
}


def figures(results: Results, standing: Standing) -> dict[str, float]:
    """Return the means over the seeds. With several seeds, the ranked figures get intervals."""
    settings = results.scenario.settings
    names: tuple[str, ...]
    if settings.pool:
        names = (*_COMMON_FIGURES, *CURVE_FIGURES, "server_hours", "wait_costs")
        renamed = {"refusal_costs": "penalties", "arrivals": "jobs", "refused": "rejected"}
        found = {key: standing.mean(name) for key, name in renamed.items()}
    else:
        names, found = ("net_revenue", *_COMMON_FIGURES, "fees", "penalties", "lost_margin"), {}
        for key, name in (("loss", "losses"), ("arrivals", "arrivals"), ("rejected", "rejected")):
            keys = (settings.key(pool, key) for pool in settings.pool_names)
            found |= zip(keys, standing.by_seed(name).mean(axis=0).tolist(), strict=True)
    found = {name: standing.mean(name) for name in names} | found
    for name in ("net_revenue", "waste"):
        if name in found and len(results.seeds) > 1:
            half = margin(standing.by_seed(name))
            found |= {f"{name}_low": found[name] - half, f"{name}_high": found[name] + half}
    return found


def table(results: Results) -> list[list[str]]:
    """The headers, then a row for each policy, and last what is known of the real pool."""
    titles, real = _titles(results), results.real.comparable
    rows = [
        (results.title_of(standing), figures(results, standing)) for standing in results.standings
    ]
    if real.keys() & titles.keys():
        rows.append((REAL, real))
    body = ([title, *_cells(results, titles, row)] for title, row in rows)
    return [["Policy", *titles.values()], *body]


def curve_table(results: Results) -> list[list[str]]:
    """Each point of each curve, with the setting that gives it. Empty where there are none."""
    if not any(standing.other_points for standing in results.standings):
        return []
    titles = {name: title for name, title in _titles(results).items() if name in CURVE_FIGURES}
    del titles["idle_hours"]
    rows = [["Policy", *titles.values(), "Setting"]]
    for standing in results.curves:
        for number, (entrant, accounts) in enumerate(standing.curve, 1):
            cells = _cells(results, titles, vars(accounts))
            name = f"{results.name_of(standing)} {number}"
            rows.append([name, *cells, describe_setting(results.scenario, entrant)])
    return rows


def format_figure(results: Results, name: str, value: float) -> str:
    if name.endswith("_seconds"):
        return roughly(value)
    if name.endswith(("_share", "_loss")):
        return f"{value:.2%}"
    if name == "idle_hours" and 0.05 <= value < 10:
        return f"{value:,.1f}"
    return f"{value:,.0f}" if name in ("idle_hours", "starts", "writes") else results.money(value)


def _cells(results: Results, names: Iterable[str], row: Mapping[str, float]) -> list[str]:
    cells = {
        name: format_figure(results, name, row[name]) if name in row else "-" for name in names
    }
    for name in cells:
        if f"{name}_high" in row:
            cells[name] += f" ±{results.money(row[f'{name}_high'] - row[name])}"
    return list(cells.values())


def _titles(results: Results) -> dict[str, str]:
    """A column that says nothing of this farm is left out."""
    if not results.scenario.settings.pool:
        costs = ("energy_cost", "rent")
        unused = [name for name in costs if not any(row.mean(name) for row in results.standings)]
        return {name: title for name, title in _TWO_POOL_TITLES.items() if name not in unused}
    if not results.scenario.terms.refuses:
        return _ONE_POOL_TITLES
    kept = {name: title for name, title in _ONE_POOL_TITLES.items() if "wait" not in name}
    return kept | {"late_share": "Refused"}
