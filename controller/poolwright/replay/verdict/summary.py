"""The results in words and in a table, the same for the terminal and the report."""

import numpy as np

from poolwright.durations import format_duration
from poolwright.replay.rivals.two_pools import STOCK_PERIOD, describe, period_of
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.standings import Results, Standing, margin
from poolwright.traces.times.zones import spelled

_HEADERS = (
    *("Policy", "Net revenue", "Waste", "Energy", "Rent", "Penalties"),
    *("Premium lost", "Basic lost", "Starts"),
)
_BRISK_EPOCH = 300  # seconds; a month of these still replays in about a minute
_CLOSE = 0.05  # of the waste: about what another seed moves it by


def table(results: Results) -> list[list[str]]:
    """The headers, then a row a policy. Energy or rent is left out where there is none."""
    money, rows = results.money, [list(_HEADERS)]
    for each in results.standings:
        spreads = (
            f" ±{money(margin(each.each(name)))}" if len(results.seeds) > 1 else ""
            for name in ("net_revenue", "waste")
        )
        rows.append(
            [
                each.title,
                money(each.mean("net_revenue")) + next(spreads),
                money(each.mean("waste")) + next(spreads),
                *(money(each.mean(name)) for name in ("energy_cost", "rent", "penalties")),
                *(f"{each.mean(name):.2%}" for name in ("premium_loss", "basic_loss")),
                f"{each.mean('starts'):,.0f}",
            ]
        )
    for header, figure in (("Rent", "rent"), ("Energy", "energy_cost")):
        if not any(each.mean(figure) for each in results.standings):
            for row in rows:
                del row[_HEADERS.index(header)]
    return rows


def verdict(results: Results) -> str:
    """One sentence: which earned most, and the setting that selects our best."""
    winner, ours, rival = results.standings[0], results.best(rival=False), results.best(rival=True)
    net = winner.mean("net_revenue")
    did = f"{'earned most' if net >= 0 else 'lost least'} (net {results.money(net)})"
    if ours is None:
        return f"The rival {winner.name} {did}; none of Poolwright's policies was replayed."
    setting = f"select it with control.policy: {ours.name}."
    if winner.is_rival:
        lead = _lead(results, winner, ours, f"{ours.name}, the best of Poolwright's policies")
        who = f"The rival {winner.name}{_pace(results.scenario, winner.name)}"
        return f"{who} {did}, {lead}; {setting.replace(' it ', ' that ')}"
    if rival:
        lead = _lead(results, ours, rival, f"the best rival, {rival.name}")
        return f"{ours.name} {did}, {lead}; {setting}"
    return f"{ours.name} {did}; {setting}"


def _pace(scenario: Scenario, name: str) -> str:
    period, epoch = period_of(scenario, name), scenario.settings.control.epoch.total_seconds()
    if period >= epoch:
        return ""
    return f", deciding every {format_duration(period)} to the others' {format_duration(epoch)},"


def _lead(results: Results, ahead: Standing, behind: Standing, called: str) -> str:
    gains = ahead.each("net_revenue") - behind.each("net_revenue")  # paired: the same jobs
    gain = float(gains.mean())
    noise = margin(gains) if len(gains) > 1 else _CLOSE * abs(ahead.mean("waste"))
    spread = f" ±{results.money(noise)}" if len(gains) > 1 else ""
    close = gain <= noise and not _is_exact(results.scenario)
    doubt = f" (too close to call on {_seeds(results)}; try more --seeds)" if close else ""
    return f"{results.money(gain)}{spread} more than {called}{doubt}"


def method(results: Results) -> list[str]:
    """What was simulated."""
    scenario, accounts = results.scenario, results.standings[0]
    demand, warmup = scenario.workload.demand, scenario.warmup
    jobs = accounts.mean("premium_arrivals") + accounts.mean("basic_arrivals")
    first, last = (spelled(round(t), demand.zone) for t in (demand.start + warmup, demand.end))
    over = (
        f"Means of {_seeds(results)} from {results.seeds[0]}; ± is a 95% interval."
        if len(results.seeds) > 1
        else f"Seed {results.seeds[0]}."
    )
    scale = f", scaled by {demand.scale:.4g}" if demand.scaled else ""
    return [
        f"Simulated money for {jobs:,.0f} jobs from {first} to {last} ({demand.zone}), after a "
        f"warm-up of {format_duration(round(warmup))}. {over}",
        f"Arrivals are {_arrivals(scenario)}{scale}; lengths are {_lengths(scenario)}.",
        _money(scenario),
    ]


def _arrivals(scenario: Scenario) -> str:
    if scenario.workload.demand.jobs:
        return "at the logged times"
    if scenario.workload.keep_counts:
        return "the recorded counts, at random times within their rows"
    return "Poisson draws around the recorded counts"


def fairness(results: Results) -> list[str]:
    """How the rivals were set, and where the comparison is uneven."""
    scenario, lines = results.scenario, []
    farm, epoch = scenario.settings.farm, scenario.settings.control.epoch
    if rivals := [f"{r.name}: {describe(r.knobs)}" for r in results.standings if r.knobs]:
        how = (
            "tuned in hindsight, as Poolwright's policies never are"
            if results.tuned
            else "untuned: set by rule from the trace; --tune finds their best in hindsight"
        )
        lines.append(f"The rivals are {how} ({'; '.join(rivals)}).")
    names = [each.name for each in results.standings]
    if "hpa-stock" in names and len(names) > 1 and epoch.total_seconds() != STOCK_PERIOD:
        line = (
            f"hpa-stock decides every {format_duration(STOCK_PERIOD)} and the others every "
            f"{format_duration(epoch)}."
        )
        if epoch.total_seconds() > _BRISK_EPOCH:
            brisk = format_duration(_BRISK_EPOCH)
            flags = f"--set control.epoch={brisk} --policy lookahead,hpa-stock"
            line += f" For a closer match, try {flags}."
        if not farm.start_cost and not farm.boot_time:
            line += (
                " Servers here start at once and for nothing, which favours whoever moves most "
                "often; set farm.boot_time and farm.start_cost to your own."
            )
        lines.append(line)
    if not scenario.spills:
        lines.append(
            "With --no-spill, a policy that counts on premium jobs spilling into the basic pool "
            "loses them; isolated does not count on it."
        )
    if not scenario.reports_busy:
        lines.append("Poolwright's policies were told arrivals only; the rivals see busy counts.")
    return lines


def _money(scenario: Scenario) -> str:
    settings = scenario.settings
    farm, premium, basic = settings.farm, settings.premium, settings.basic
    price = settings.energy.price_per_kwh
    costs = [f"{farm.server_cost_per_hour:g} an hour in rent"] if farm.server_cost_per_hour else []
    if scenario.prices or price:
        costs.append(
            f"electricity at {'changing prices' if scenario.prices else f'{price:g} per kWh'}"
        )
    untouched = not (premium.model_fields_set or basic.model_fields_set)
    return (
        f"A premium job earns {premium.fee_per_hour:g} an hour, or costs "
        f"{premium.penalty_per_rejection:g} if turned away; a basic job earns "
        f"{basic.fee_per_hour:g}. Up to {farm.servers:,} servers run, for "
        f"{' and '.join(costs) or 'nothing'}."
    ) + untouched * " These fees are the defaults; give yours with --config or --set."


def _lengths(scenario: Scenario) -> str:
    workload, log = scenario.workload, scenario.workload.demand.jobs
    spread = workload.length_spread
    kind = "exponential" if spread is None else f"lognormal (spread {spread:g})"
    drawn = f"{kind} with a mean of {format_duration(workload.mean_length)}"
    if log is None or np.isnan(log.lengths).all():
        return drawn
    return "as logged" if _is_exact(scenario) else f"as logged, or else {drawn}"


def _is_exact(scenario: Scenario) -> bool:
    """Whether nothing is drawn, so that every seed gives the same."""
    log = scenario.workload.demand.jobs
    return log is not None and not np.isnan(log.lengths).any()


def _seeds(results: Results) -> str:
    return f"{len(results.seeds)} seeds" if len(results.seeds) > 1 else "one seed"
