"""The verdict of a replay, and the document that `--json` prints."""

from datetime import UTC, datetime

from poolwright.replay.entrants import setting_of
from poolwright.replay.verdict.method import fairness, method
from poolwright.replay.verdict.ranking import ranking
from poolwright.replay.verdict.real import real_figures
from poolwright.replay.verdict.standings import FEWEST_JOBS, Results
from poolwright.replay.verdict.tables import CURVE_FIGURES, cell, curve_table, figures, table
from poolwright.traces.files.names import counted

__all__ = ["curve_table", "document", "fairness", "method", "table", "verdict"]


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
    return ranking(results) + _beside_real(results)


def _beside_real(results: Results) -> str:
    scenario, ours = results.scenario, results.best(rival=False)
    terms, real = scenario.terms, real_figures(scenario).known()
    delay = "late_share" if terms.refuses else "mean_wait_seconds"
    phrases = {
        "bill": "a bill of {}",
        delay: "{} refused" if terms.refuses else "a mean wait of {}",
    }
    shown = [name for name in phrases if name in real]
    if not (scenario.settings.pool and ours and shown):
        return ""
    was, would_be = (
        " and ".join(phrases[name].format(cell(results, name, each[name])) for name in shown)
        for each in (real, figures(results, ours))
    )
    text = f" Your pool really had {was}; {ours.name} would have had {would_be}."
    if len(shown) < 2:
        return text
    dearer, later = (real[name] - ours.mean(name) for name in shown)
    price = terms.wait_cost_per_hour / 3600
    if terms.refuses:  # a refused job is missing from the bill, and that is no saving
        farm = scenario.settings.farm
        job_rent = farm.server_cost_per_hour / farm.slots_per_server / 3600
        price = terms.penalties[0] + job_rent * scenario.workload.mean_length
    excess = max(dearer, later) if terms.goal_share else dearer + later * price * results.jobs
    return text + (" Your present autoscaler did at least as well, so keep it." * (excess <= 0))


def document(results: Results, notes: list[str]) -> dict[str, object]:
    """Everything, for `--json`."""
    scenario, demand = results.scenario, results.scenario.workload.demand
    ours, ranked = results.best(rival=False), results.jobs >= FEWEST_JOBS
    times = {"start": demand.start + scenario.warmup, "end": demand.end}
    whole: dict[str, object] = {
        "policies": {each.name: figures(results, each) for each in results.standings},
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
            {"setting": setting_of(scenario, entrant)}
            | {name: getattr(accounts, name) for name in CURVE_FIGURES}
            for entrant, accounts in each.curve
        ]
        for each in results.curves
    }
    return whole | {"curves": curves, "real": real_figures(scenario).known()}
