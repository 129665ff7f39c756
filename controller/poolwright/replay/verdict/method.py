"""What was simulated and how the rivals were set, in words."""

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import pool_of
from poolwright.replay.entrants import MINUTE_LOOKAHEAD, describe_setting
from poolwright.replay.rivals.rules import STOCK_PERIOD
from poolwright.replay.rivals.scoring import TuningEffort
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.standings import Results
from poolwright.traces.files.names import counted
from poolwright.traces.times.zones import spelled

_SLOW_EPOCH = 300  # seconds; above this, a rival that decides every 15 s has an unfair edge


def method(results: Results) -> list[str]:
    scenario, seeds = results.scenario, results.seeds
    demand, warmup = scenario.workload.demand, scenario.warmup
    first, last = (spelled(round(t), demand.zone) for t in (demand.start + warmup, demand.end))
    over = (
        f"Means of {len(seeds)} seeds from {seeds[0]}; ± is a 95% interval."
        if len(seeds) > 1
        else f"Seed {seeds[0]}."
    )
    scale = f", scaled by {demand.scale:.4g}" if demand.scaled else ""
    return [
        f"Simulated money for {counted(round(results.jobs), 'job')} from {first} to {last} "
        f"({demand.zone}), after a warm-up of {roughly(warmup)}. {over}",
        f"Arrivals are {_arrivals(scenario)}{scale}; lengths are {_lengths(scenario)}.",
        f"{_server_costs(scenario)} {_prices(scenario)}",
    ]


def fairness(results: Results) -> list[str]:
    """How the rivals were set, and where the comparison is uneven."""
    scenario, lines = results.scenario, []
    if rivals := [standing for standing in results.standings if standing.knobs]:
        knobs = "; ".join(
            f"{standing.name}: {describe_setting(scenario, standing.entrant)}"
            for standing in rivals
        )
        how = "untuned: set by rule from the trace; --tune finds their best in hindsight"
        if results.tuned:
            how = "tuned in hindsight, as Poolwright never is"
        lines.append(f"The rivals are {how} ({knobs}).")
        one_pool = scenario.settings.pool
        lines += _one_pool_caveats(scenario) if one_pool else _decision_periods(results)
    if not scenario.spills:
        lines.append(
            "With --no-spill, a policy that counts on premium jobs spilling into the basic pool "
            "loses them; isolated does not count on it."
        )
    if not scenario.reports_busy:
        lines.append("Poolwright's policies saw arrivals only; the rivals see busy counts.")
    return lines


def _one_pool_caveats(scenario: Scenario) -> list[str]:
    effort, lines = TuningEffort.of(scenario), []
    if not effort.fine:
        part = f", on the last {roughly(effort.seconds)}" if effort.seconds < scenario.span else ""
        why = 'numba is missing; for a finer search, pip install "poolwright[fast]"'
        why = "the trace is large" if effort.compiled else why
        lines.append(f"Their knobs were searched coarsely{part}, as {why}.")
    if interval := scenario.settings.control.min_write_interval:
        lines.append(
            f"Poolwright keeps each size for at least {format_duration(interval)} "
            "(control.min_write_interval). The rivals change theirs freely."
        )
    return lines


def _decision_periods(results: Results) -> list[str]:
    """Among the rivals of two pools, hpa-stock does not wait for the end of an epoch."""
    settings, names = results.scenario.settings, [standing.name for standing in results.standings]
    epoch = settings.control.epoch.total_seconds()
    if "hpa-stock" not in names or len(names) == 1 or epoch == STOCK_PERIOD:
        return []
    has_minute = MINUTE_LOOKAHEAD in names
    also = f", {MINUTE_LOOKAHEAD} every minute" if has_minute else ""
    line = (
        f"hpa-stock decides every {format_duration(STOCK_PERIOD)}{also} and the others every "
        f"{format_duration(epoch)}."
    )
    if epoch > _SLOW_EPOCH and not has_minute:
        line += f" For a closer match, try --policy {MINUTE_LOOKAHEAD},hpa-stock."
    if not settings.farm.start_cost and not settings.farm.boot_time:
        line += (
            " Servers here start at once and for nothing, which favours whoever moves most "
            "often; set farm.boot_time and farm.start_cost to your own."
        )
    return [line]


def _prices(scenario: Scenario) -> str:
    terms, settings, pool = scenario.terms, scenario.settings, scenario.settings.pool
    if pool is None:
        premium, basic = settings.premium, settings.basic
        are_given = premium.model_fields_set or basic.model_fields_set
        defaults = " These fees are the defaults; give yours with --config or --set."
        return (
            f"A premium job earns {premium.fee_per_hour:g} an hour, or costs "
            f"{premium.penalty_per_rejection:g} if turned away; a basic job earns "
            f"{basic.fee_per_hour:g}.{'' if are_given else defaults}"
        )
    within = format_duration(terms.late_after)
    key = "cost_per_refusal" if terms.refuses else "wait_cost_per_hour"
    assumed = f" (assumed; set pool.{key} or pool.goal)" if getattr(pool, key) is None else ""
    missed = f", plus that of {'refusals' if terms.refuses else 'waits'}"
    if terms.goal_share is not None:
        price = f"The goal is that {100 * terms.goal_share:.10g}% of jobs start within {within}"
        missed = ""
    elif terms.refuses:
        price = f"A refusal costs {terms.penalties[0]:.4g}{assumed}"
    else:
        price = f"A waiting job costs {terms.wait_cost_per_hour:.4g} an hour{assumed}"
        price += f", and is late after {within}"
    return f"{_boots(scenario)} {price}. Waste is the cost of idle and booting servers{missed}."


def _boots(scenario: Scenario) -> str:
    farm, sync = scenario.settings.farm, pool_of(scenario.settings).sync_period
    boot = format_duration(farm.boot_time)
    use = "runs one job" if scenario.terms.single_use else "is reused"
    text = f"Each boots in {boot} and {use}."
    if farm.servers_per_node > 1:
        text = (
            f"They share nodes of {farm.servers_per_node:,}, which boot in {boot}, are paid for "
            f"whole, and go after {format_duration(farm.node_idle_time)} empty and unneeded."
        )
    return f"{text} The platform orders them every {format_duration(sync)}." if sync else text


def _server_costs(scenario: Scenario) -> str:
    farm, price = scenario.settings.farm, scenario.settings.energy.price_per_kwh
    costs = [f"{farm.server_cost_per_hour:g} an hour in rent"] if farm.server_cost_per_hour else []
    if scenario.prices:
        costs.append("electricity at changing prices")
    elif price:
        costs.append(f"electricity at {price:g} per kWh")
    return f"Up to {farm.servers:,} servers run, for {' and '.join(costs) or 'nothing'}."


def _arrivals(scenario: Scenario) -> str:
    if not scenario.reports_arrivals:
        return "inferred from the gauges"
    if scenario.workload.demand.jobs and not scenario.real:
        return "at the logged times"
    if scenario.workload.keep_counts or scenario.workload.demand.jobs:
        return "the recorded counts, at random times within their rows"
    return "Poisson draws around the recorded counts"


def _lengths(scenario: Scenario) -> str:
    workload, log = scenario.workload, scenario.workload.demand.jobs
    if log and scenario.real:
        return f"those that reproduce the gauges, with a mean of {roughly(workload.mean_length)}"
    spread = workload.length_spread
    kind = "exponential" if spread is None else f"lognormal (spread {spread:g})"
    drawn = f"{kind} with a mean of {roughly(workload.mean_length)}"
    if log is None or np.isnan(log.lengths).all():
        return drawn
    return "as logged" if workload.is_exact else f"as logged, or else {drawn}"
