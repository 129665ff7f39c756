"""The results for one pool, in words and in tables."""

import math
from collections.abc import Mapping

from poolwright.durations import format_duration, roughly
from poolwright.replay.entrants import Entrant, repriced
from poolwright.replay.rivals.one_pool import ALWAYS_ON, POOL_RIVALS, describe_pool_knobs
from poolwright.replay.rivals.rules import STOCK_PERIOD, PoolKnobs
from poolwright.replay.rivals.scoring import TuningEffort
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.lead import Lead
from poolwright.replay.verdict.real import real_figures
from poolwright.replay.verdict.standings import Results, Standing

REAL = "as it really ran"
CURVE_FIGURES = ("bill", "idle_hours", "mean_wait_seconds", "p95_wait_seconds", "late_share")
_FIGURES = (
    *("waste", *CURVE_FIGURES, "server_hours", "starts", "writes"),
    *("idle_cost", "wait_costs", "start_costs", "energy_cost", "rent"),
)
_HEADERS = {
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
    renamed = {"refusal_costs": "penalties", "arrivals": "jobs", "refused": "rejected"}
    names = dict(zip(_FIGURES, _FIGURES, strict=True)) | renamed
    return {key: standing.mean(name) for key, name in names.items()}


def table(results: Results) -> list[list[str]]:
    """The headers, then a row a policy, and last what is known of the real pool."""
    headers = _headers(results.scenario)
    rows = [["Policy", *headers.values()]]
    for each in results.standings:
        cells = {name: _cell(results, name, each.mean(name)) for name in headers}
        cells["waste"] = results.money_with_spread(each, "waste")
        rows.append([each.title, *cells.values()])
    real = real_figures(results.scenario).known()
    if real.keys() & headers.keys():
        rows.append([REAL, *(_cell(results, name, real.get(name)) for name in headers)])
    return rows


def curve_table(results: Results) -> list[list[str]]:
    """Each point of each curve, with the setting that gives it. Empty where there are none."""
    if not any(each.other_points for each in results.standings):
        return []
    headers = {
        key: title for key, title in _headers(results.scenario).items() if key in CURVE_FIGURES
    }
    del headers["idle_hours"]
    rows = [["Policy", *headers.values(), "Setting"]]
    for each in curves(results):
        for number, (entrant, accounts) in enumerate(each.curve, 1):
            cells = (_cell(results, name, getattr(accounts, name)) for name in headers)
            rows.append([f"{each.name} {number}", *cells, setting(results.scenario, entrant)])
    return rows


def curves(results: Results) -> list[Standing]:
    """Ours first. A pool that is always on has no setting to vary."""
    varied = (each for each in results.standings if each.name != ALWAYS_ON)
    return sorted(varied, key=lambda each: each.is_rival)


def setting(scenario: Scenario, entrant: Entrant) -> str:
    if entrant.knobs is not None:
        return describe_pool_knobs(PoolKnobs(**entrant.knobs), single_use=scenario.terms.single_use)
    ((key, value),) = (entrant.changes or repriced(scenario, 1)).items()
    return f"{key}={value:.10g}" + " (as now)" * (entrant.changes is None)


def _headers(scenario: Scenario) -> dict[str, str]:
    if not scenario.terms.refuses:
        return _HEADERS
    kept = {name: title for name, title in _HEADERS.items() if "wait" not in name}
    return kept | {"late_share": "Refused"}


def _cell(results: Results, name: str, value: float | None) -> str:
    if value is None:
        return "-"
    if name in ("waste", "bill"):
        return results.money(value)
    if name.endswith("_seconds"):
        return roughly(value)
    if name == "late_share":
        return f"{value:.2%}"
    return f"{value:,.1f}" if name == "idle_hours" and 0.05 <= value < 10 else f"{value:,.0f}"


def verdict(results: Results) -> str:
    """Which wasted least, what to do about it, and how ours compares with the real pool."""
    scenario, winner = results.scenario, results.standings[0]
    ours, rival = results.best(rival=False), results.best(rival=True)
    goal = scenario.terms.goal_share is not None
    if not winner.meets_goal(scenario):
        return (
            f"No policy met the goal; {winner.title} came closest, with "
            f"{winner.mean('late_share'):.1%} of jobs late. Raise farm.servers or ease pool.goal."
        )
    did = f"{_met(scenario, winner)} with the least waste" if goal else "wasted least"
    did += f" ({results.money(winner.mean('waste'))})"
    if ours is None:
        return f"The rival {winner.name} {did}; none of Poolwright's policies was replayed."
    if rival is None:
        met = f"{_met(scenario, ours)} and " if goal else ""
        text = f"{ours.name} {met}wasted {results.money(ours.mean('waste'))}."
    elif winner is ours:
        text = (
            f"{ours.name} {did}{_against(results, ours, rival, f'the best rival, {rival.name}')}."
        )
    else:
        knobs = f" ({setting(scenario, Entrant(rival.name, rival.knobs))})" if rival.knobs else ""
        text = (
            f"The rival {rival.name} {did}{_against(results, rival, ours, ours.name)}. "
            f"If you run an autoscaler like it{knobs}, keep it.{_best_beaten(results, ours)}"
        )
    return text + _beside_real(results, ours)


def _met(scenario: Scenario, standing: Standing) -> str:
    late = standing.mean("late_share")
    if late <= scenario.terms.allowed_late_share:
        return "met the goal"
    return f"nearly met the goal ({late:.2%} of jobs late)"


def _against(results: Results, ahead: Standing, behind: Standing, called: str) -> str:
    if not behind.meets_goal(results.scenario):
        comma = "," * ("," in called)
        return f"; {called}{comma} missed it, with {behind.mean('late_share'):.1%} of jobs late"
    amount, doubt = Lead.of(results, ahead, behind)
    if not amount:
        return f", level with {called}"
    share = 1 - ahead.mean("waste") / (behind.mean("waste") or 1)
    return f", {amount}{f' ({share:.0%})' * (share >= 0.01)} less than {called}{doubt}"


def _best_beaten(results: Results, ours: Standing) -> str:
    """Few people run a rival as well tuned as the winner, so the next one down matters too."""
    below = results.standings[[each.name for each in results.standings].index(ours.name) + 1 :]
    beaten = next((each for each in below if each.name in POOL_RIVALS), None)
    if beaten is None or not beaten.meets_goal(results.scenario):
        return ""
    share = 1 - ours.mean("waste") / (beaten.mean("waste") or math.nan)
    return f" {ours.name} wasted {share:.0%} less than {beaten.name}." if share >= 0.01 else ""


def _beside_real(results: Results, ours: Standing) -> str:
    scenario, real = results.scenario, real_figures(results.scenario).known()
    delay = "late_share" if scenario.terms.refuses else "mean_wait_seconds"
    shown = [name for name in ("bill", delay) if name in real]
    if not shown:
        return ""
    phrases = {
        "bill": "a bill of {}",
        "late_share": "{} refused",
        "mean_wait_seconds": "a mean wait of {}",
    }
    simulated = {name: ours.mean(name) for name in shown}
    was, would_be = (
        " and ".join(phrases[name].format(_cell(results, name, each[name])) for name in shown)
        for each in (real, simulated)
    )
    text = f" Your pool really had {was}; {ours.name} would have had {would_be}."
    if len(shown) == 2 and _does_no_worse(results, real, simulated, delay):
        text += " Your present autoscaler did at least as well, so keep it."
    return text


def _does_no_worse(
    results: Results, real: Mapping[str, float], simulated: Mapping[str, float], delay: str
) -> bool:
    terms, scenario = results.scenario.terms, results.scenario
    dearer, later = (real[name] - simulated[name] for name in ("bill", delay))
    if terms.goal_share is not None:
        return dearer <= 0 and later <= 0
    price = terms.wait_cost_per_hour / 3600
    if terms.refuses:  # a refused job is missing from the bill, and that is no saving
        farm = scenario.settings.farm
        job_rent = farm.server_cost_per_hour / farm.slots_per_server / 3600
        price = terms.penalties[0] + job_rent * scenario.workload.mean_length
    return dearer + later * price * results.jobs <= 0


def fairness(results: Results) -> list[str]:
    """How the rivals were set."""
    scenario = results.scenario
    rivals = [
        Entrant(each.name, each.knobs) for each in results.standings if each.name in POOL_RIVALS
    ]
    if not rivals:
        return []
    knobs = "; ".join(f"{each.name}: {setting(scenario, each)}" for each in rivals)
    lines = [
        f"The rivals decide every {format_duration(STOCK_PERIOD)} and are tuned in hindsight, as "
        f"Poolwright never is ({knobs})."
    ]
    effort = TuningEffort.of(scenario)
    if not effort.fine:
        part = f", on the last {roughly(effort.seconds)}"
        why = (
            "as the trace is large"
            if effort.compiled
            else 'as numba is missing; for a finer search, pip install "poolwright[fast]"'
        )
        lines.append(
            f"Their knobs were searched coarsely{part * (effort.seconds < scenario.span)}, {why}."
        )
    if interval := scenario.settings.control.min_write_interval:
        lines.append(
            f"Poolwright's sizes stand for {format_duration(interval)} after each change "
            "(control.min_write_interval). The rivals change theirs freely."
        )
    return lines


def money(scenario: Scenario, server_costs: str) -> str:
    terms, pool, farm = scenario.terms, scenario.settings.pool, scenario.settings.farm
    within, assumed = format_duration(terms.late_after), " (assumed; set pool.{} or pool.goal)"
    assert pool is not None
    if terms.goal_share is not None:
        price = f"The goal is that {100 * terms.goal_share:.10g}% of jobs start within {within}."
    elif terms.refuses:
        aside = assumed.format("cost_per_refusal") * (pool.cost_per_refusal is None)
        price = f"A refusal costs {terms.penalties[0]:.4g}{aside}."
    else:
        aside = assumed.format("wait_cost_per_hour") * (pool.wait_cost_per_hour is None)
        price = f"A waiting job costs {terms.wait_cost_per_hour:.4g} an hour{aside}"
        price += f", and is late after {within}."
    use = "runs one job" if terms.single_use else "is reused"
    missed = (
        "" if terms.goal_share else f", plus that of {'refusals' if terms.refuses else 'waits'}"
    )
    return (
        f"{server_costs} Each boots in {format_duration(farm.boot_time)} and {use}. {price} "
        f"Waste is the cost of idle and booting servers{missed}."
    )
