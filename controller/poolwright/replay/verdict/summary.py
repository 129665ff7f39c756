"""The verdict of a replay, and the document that `--json` prints."""

from datetime import UTC, datetime

from poolwright.replay.entrants import describe_setting
from poolwright.replay.verdict.gain import gain, headline, matching_point
from poolwright.replay.verdict.method import fairness, method
from poolwright.replay.verdict.ranking import ranking
from poolwright.replay.verdict.standings import FEWEST_JOBS, CurvePoint, Results
from poolwright.replay.verdict.tables import CURVE_FIGURES, curve_table, figures, table
from poolwright.traces.files.names import counted

__all__ = ["curve_table", "document", "fairness", "headline", "method", "table", "verdict"]


def verdict(results: Results) -> list[str]:
    """Return the paragraphs. For one pool, the gain comes first and the tuned rivals second."""
    if results.jobs < FEWEST_JOBS:
        jobs = round(results.jobs)
        amount = f"only {counted(jobs, 'job')}" if jobs else "no job"
        scored = f"{amount} {'are' if jobs > 1 else 'is'}"
        return [
            f"No verdict: {scored} scored, and it takes {FEWEST_JOBS} to rank policies. "
            "Replay a longer history, or shorten --warmup."
        ]
    ours = results.best(rival=False)
    if not (ours and results.scenario.settings.pool):
        return [ranking(results)]
    lines = gain(results, ours)
    if len(results.standings) > 1 or results.scenario.terms.goal_share is not None:
        lines.append(ranking(results))
    if batches := results.recurring:
        lines.append(f"Poolwright found batches that recur: {'; '.join(batches)}.")
    return lines


def document(results: Results, notes: list[str]) -> dict[str, object]:
    scenario, demand = results.scenario, results.scenario.workload.demand
    ours, ranked = results.best(rival=False), results.jobs >= FEWEST_JOBS
    times = {"start": demand.start + scenario.warmup, "end": demand.end}
    last = results.last_decision
    whole: dict[str, object] = {
        "policies": {standing.name: figures(results, standing) for standing in results.standings},
        "best": results.standings[0].name if ranked else None,
        "best_policy": ours.name if ours and ranked else None,
        "verdict": " ".join(verdict(results)),
        "rivals": {
            standing.name: standing.knobs for standing in results.standings if standing.is_rival
        },
        "rivals_tuned": results.tuned,
        "seeds": list(results.seeds),
        **{key: datetime.fromtimestamp(time, UTC).isoformat() for key, time in times.items()},
        "warmup_seconds": scenario.warmup,
        "method": method(results),
        "notes": [*notes, *fairness(results)],
        "last_decision": last and {"reason": last.reason, "details": last.details},
    }
    return whole | _one_pool_fields(results) if scenario.settings.pool else whole


def _one_pool_fields(results: Results) -> dict[str, object]:
    def described(point: CurvePoint) -> dict[str, object]:
        setting = describe_setting(results.scenario, point.entrant)
        return {"setting": setting} | {n: getattr(point.accounts, n) for n in CURVE_FIGURES}

    real, ours, baseline = results.real, results.best(rival=False), results.baseline
    matched: dict[str, object] | None = None
    if ours and baseline:
        matched = {"against": "real" if baseline.is_real else "stock"}
        for key, figure in (("same_wait", baseline.delay), ("same_bill", "bill")):
            point = matching_point(ours, baseline, figure)
            matched[key] = point and described(point)
    return {
        "curves": {
            standing.name: list(map(described, standing.curve)) for standing in results.curves
        },
        "real": real.figures,
        "real_check": {
            "boot_seconds": real.boot_seconds,
            f"simulated_{results.scenario.terms.delay_figure}": real.simulated_delay,
            "simulator_agrees": real.simulator_agrees,
            "problem": real.problem or None,
        },
        "matched": matched,
        "recurring": results.recurring,
    }
