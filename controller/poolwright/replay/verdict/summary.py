"""The results in words and in a table, the same for the terminal and the report."""

from datetime import UTC, datetime

import numpy as np

from poolwright.durations import roughly
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict import one_pool, two_pools
from poolwright.replay.verdict.real import real_figures
from poolwright.replay.verdict.standings import FEWEST_JOBS, Results, Standing, margin
from poolwright.traces.files.names import counted
from poolwright.traces.times.zones import spelled


def table(results: Results) -> list[list[str]]:
    """The headers, then a row a policy."""
    return (one_pool.table if results.scenario.settings.pool else two_pools.table)(results)


def verdict(results: Results) -> str:
    if results.jobs < FEWEST_JOBS:
        jobs = round(results.jobs)
        scored = (
            f"only {counted(jobs, 'job')} {'is' if jobs == 1 else 'are'}" if jobs else "no job is"
        )
        return (
            f"No verdict: {scored} scored, and it takes {FEWEST_JOBS} to rank policies. "
            "Replay a longer history, or shorten --warmup."
        )
    return (one_pool.verdict if results.scenario.settings.pool else two_pools.verdict)(results)


def method(results: Results) -> list[str]:
    """What was simulated."""
    scenario, seeds = results.scenario, results.seeds
    demand, warmup = scenario.workload.demand, scenario.warmup
    first, last = (spelled(round(t), demand.zone) for t in (demand.start + warmup, demand.end))
    over = (
        f"Means of {len(seeds)} seeds from {seeds[0]}; ± is a 95% interval."
        if len(seeds) > 1
        else f"Seed {seeds[0]}."
    )
    scale = f", scaled by {demand.scale:.4g}" if demand.scaled else ""
    money = one_pool.money if scenario.settings.pool else two_pools.money
    return [
        f"Simulated money for {counted(round(results.jobs), 'job')} from {first} to {last} "
        f"({demand.zone}), after a warm-up of {roughly(warmup)}. {over}",
        f"Arrivals are {_arrivals(scenario)}{scale}; lengths are {_lengths(scenario)}.",
        money(scenario, _server_costs(scenario)),
    ]


def fairness(results: Results) -> list[str]:
    """How the rivals were set, and where the comparison is uneven."""
    scenario = results.scenario
    lines = (one_pool.fairness if scenario.settings.pool else two_pools.fairness)(results)
    if not scenario.reports_busy:
        lines.append("Poolwright's policies were told arrivals only; the rivals see busy counts.")
    return lines


def document(results: Results, notes: list[str]) -> dict[str, object]:
    """Everything, for `--json`."""
    scenario, demand = results.scenario, results.scenario.workload.demand
    ours, ranked = results.best(rival=False), results.jobs >= FEWEST_JOBS
    times = {"start": demand.start + scenario.warmup, "end": demand.end}
    whole: dict[str, object] = {
        "policies": {each.name: _figures(results, each) for each in results.standings},
        "best": results.standings[0].name if ranked else None,
        "best_policy": ours.name if ours and ranked else None,
        "verdict": verdict(results),
        "rivals": {each.name: each.knobs for each in results.standings if each.is_rival},
        "rivals_tuned": results.tuned,
        "seeds": list(results.seeds),
        **{key: datetime.fromtimestamp(time, UTC).isoformat() for key, time in times.items()},
        "warmup_seconds": scenario.warmup,
        "method": method(results),
        "notes": [*notes, *fairness(results)],
    }
    if not scenario.settings.pool:
        return whole
    curves = {
        each.name: [
            {"setting": one_pool.setting(scenario, entrant)}
            | {name: getattr(accounts, name) for name in one_pool.CURVE_FIGURES}
            for entrant, accounts in each.curve
        ]
        for each in one_pool.curves(results)
    }
    return whole | {"curves": curves, "real": real_figures(scenario).known()}


def _figures(results: Results, standing: Standing) -> dict[str, float]:
    of_farm = one_pool.figures if results.scenario.settings.pool else two_pools.figures
    figures = of_farm(results, standing)
    for name in ("net_revenue", "waste"):
        if name in figures and len(results.seeds) > 1:
            half = margin(standing.each(name))
            figures |= {f"{name}_low": figures[name] - half, f"{name}_high": figures[name] + half}
    return figures


def _server_costs(scenario: Scenario) -> str:
    farm, price = scenario.settings.farm, scenario.settings.energy.price_per_kwh
    costs = [f"{farm.server_cost_per_hour:g} an hour in rent"] if farm.server_cost_per_hour else []
    if scenario.prices or price:
        costs.append(
            f"electricity at {'changing prices' if scenario.prices else f'{price:g} per kWh'}"
        )
    return f"Up to {farm.servers:,} servers run, for {' and '.join(costs) or 'nothing'}."


def _arrivals(scenario: Scenario) -> str:
    if not scenario.reports_arrivals:
        return "inferred from the gauges"
    if scenario.workload.demand.jobs:
        return "at the logged times"
    if scenario.workload.keep_counts:
        return "the recorded counts, at random times within their rows"
    return "Poisson draws around the recorded counts"


def _lengths(scenario: Scenario) -> str:
    workload, log = scenario.workload, scenario.workload.demand.jobs
    if not scenario.reports_arrivals:
        return f"inferred too, with a mean of {roughly(workload.mean_length)}"
    spread = workload.length_spread
    kind = "exponential" if spread is None else f"lognormal (spread {spread:g})"
    drawn = f"{kind} with a mean of {roughly(workload.mean_length)}"
    if log is None or np.isnan(log.lengths).all():
        return drawn
    return "as logged" if workload.is_exact else f"as logged, or else {drawn}"
