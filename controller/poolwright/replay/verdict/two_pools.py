"""The results for two pools, in words and in a table."""

from poolwright.durations import format_duration
from poolwright.replay.entrants import BRISK_LOOKAHEAD, decision_period, settings_of
from poolwright.replay.rivals.rules import STOCK_PERIOD
from poolwright.replay.rivals.two_pools import describe
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.lead import Lead
from poolwright.replay.verdict.standings import Results, Standing

_SLOW_EPOCH = 300  # seconds; above this, a rival that decides every 15 s has an unfair edge
_PLAIN_FIGURES = (
    *("starts", "fees", "energy_cost", "rent", "penalties"),
    *("start_costs", "idle_cost", "lost_margin", "writes"),
)


def figures(results: Results, standing: Standing) -> dict[str, float]:
    settings = results.scenario.settings
    found = {name: standing.mean(name) for name in ("net_revenue", "waste")}
    for key, figure in (("loss", "losses"), ("arrivals", "arrivals"), ("rejected", "rejected")):
        keys = (settings.key(name, key) for name in settings.pool_names)
        found |= zip(keys, standing.by_class(figure), strict=True)
    return found | {name: standing.mean(name) for name in _PLAIN_FIGURES}


def table(results: Results) -> list[list[str]]:
    """The headers, then a row a policy. Energy or rent is left out where there is none."""
    costs = {"Energy": "energy_cost", "Rent": "rent"}
    costs = {
        key: name for key, name in costs.items() if any(s.mean(name) for s in results.standings)
    }
    costs["Penalties"] = "penalties"
    lost = [f"{name.capitalize()} lost" for name in results.scenario.settings.pool_names]
    rows = [["Policy", "Net revenue", "Waste", *costs, *lost, "Starts"]]
    for each in results.standings:
        rows.append(
            [
                each.title,
                *(results.money_with_spread(each, name) for name in ("net_revenue", "waste")),
                *(results.money(each.mean(name)) for name in costs.values()),
                *(f"{share:.2%}" for share in each.by_class("losses")),
                f"{each.mean('starts'):,.0f}",
            ]
        )
    return rows


def verdict(results: Results) -> str:
    """Which earned most, and what to do about it."""
    winner, ours, rival = results.standings[0], results.best(rival=False), results.best(rival=True)
    net = winner.mean("net_revenue")
    did = f"{'earned most' if net >= 0 else 'lost least'} (net {results.money(net)})"
    if ours is None:
        return f"The rival {winner.name} {did}; none of Poolwright's policies was replayed."
    setting = " and ".join(f"{key}: {value}" for key, value in settings_of(ours.name).items())
    if rival is None:
        return f"{ours.name} {did}; select it with {setting}."
    if winner is ours:
        lead = _lead(results, ours, rival, f"the best rival, {rival.name}")
        return f"{ours.name} {did}, {lead}; select it with {setting}."
    lead = _lead(results, rival, ours, f"the best of Poolwright's policies ({setting})")
    who = f"The rival {rival.name}{_pace(results.scenario, rival.name, ours.name)}"
    return f"{who} {did}, {lead}. If you run an autoscaler like it, keep it."


def _pace(scenario: Scenario, rival: str, policy: str) -> str:
    theirs, ours = (decision_period(scenario, name) for name in (rival, policy))
    if theirs >= ours:
        return ""
    whose = f"{policy}'s" if policy == BRISK_LOOKAHEAD else "the others'"
    return f", deciding every {format_duration(theirs)} to {whose} {format_duration(ours)},"


def _lead(results: Results, ahead: Standing, behind: Standing, called: str) -> str:
    amount, doubt = Lead.of(results, ahead, behind)
    return f"{amount} more than {called}{doubt}" if amount else f"level with {called}"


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
        brisk = f", {BRISK_LOOKAHEAD} every minute" * (BRISK_LOOKAHEAD in names)
        line = (
            f"hpa-stock decides every {format_duration(STOCK_PERIOD)}{brisk} and the others every "
            f"{format_duration(epoch)}."
        )
        if epoch.total_seconds() > _SLOW_EPOCH and not brisk:
            line += f" For a closer match, try --policy {BRISK_LOOKAHEAD},hpa-stock."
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
    return lines


def money(scenario: Scenario, server_costs: str) -> str:
    premium, basic = scenario.settings.premium, scenario.settings.basic
    untouched = not (premium.model_fields_set or basic.model_fields_set)
    return (
        f"A premium job earns {premium.fee_per_hour:g} an hour, or costs "
        f"{premium.penalty_per_rejection:g} if turned away; a basic job earns "
        f"{basic.fee_per_hour:g}. {server_costs}"
    ) + untouched * " These fees are the defaults; give yours with --config or --set."
