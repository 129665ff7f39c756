"""How much a replay takes on, and what the user should know before trusting it."""

import numpy as np

from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.model.cautions import money_cautions
from poolwright.replay.rivals import STOCK_PERIOD
from poolwright.replay.scenario import Scenario

MOST_JOBS = 100_000_000
MOST_EPOCHS = 1_100_000  # two years of minutes
MOST_STOCK_DECISIONS = 5_000_000
_FEWEST_EPOCHS = 10
_USUAL_FILL = 0.55  # of the farm, in the paper
_FAR = 1.5  # between two job lengths


def refuse_if_absurd(scenario: Scenario) -> None:
    demand, settings = scenario.workload.demand, scenario.settings
    span, epoch = demand.end - demand.start, settings.control.epoch.total_seconds()
    jobs = float(demand.premium.sum() + demand.basic.sum())
    if jobs > MOST_JOBS:
        load, fitting = _load(scenario), _fitting_load(scenario)
        cure = (
            f"scale it to the farm with --mean-load {fitting:g}, or use --scale"
            if jobs * fitting / load <= MOST_JOBS
            else "cut it with --from and --to, or scale it down with --scale or --mean-load"
        )
        raise InputError(
            f"the trace holds {jobs:,.0f} jobs, and replay simulates each, up to {MOST_JOBS:,}; "
            f"{cure}"
        )
    if not jobs:
        raise InputError("the trace has no arrivals; see how it is read with `poolwright inspect`")
    if span / epoch > MOST_EPOCHS:
        raise InputError(
            f"the trace spans {span / epoch:,.0f} epochs of {format_duration(epoch)}, and replay "
            f"takes up to {MOST_EPOCHS:,}; raise control.epoch, or cut it with --from and --to"
        )


def affordable(scenario: Scenario, names: list[str], *, asked: bool) -> tuple[list[str], list[str]]:
    """The names without hpa-stock where its short period would never get through the trace."""
    demand = scenario.workload.demand
    longest = MOST_STOCK_DECISIONS * STOCK_PERIOD
    if "hpa-stock" not in names or demand.end - demand.start <= longest:
        return names, []
    problem = (
        f"hpa-stock decides every {format_duration(STOCK_PERIOD)}, and is replayed on up to "
        f"{longest // 86400:.0f} days; cut the trace with --from and --to to include it"
    )
    if asked:
        raise InputError(problem)
    return [name for name in names if name != "hpa-stock"], [problem]


def cautions(scenario: Scenario) -> list[str]:
    found = (check(scenario) for check in (_few_epochs, _wrong_length, _wrong_size, _few_jobs))
    return [*filter(None, found), *money_cautions(scenario.settings)]


def _few_epochs(scenario: Scenario) -> str | None:
    demand, epoch = scenario.workload.demand, scenario.settings.control.epoch.total_seconds()
    scored = demand.end - demand.start - scenario.warmup
    if scored >= _FEWEST_EPOCHS * epoch:
        return None
    return (
        f"the {format_duration(round(scored))} that is scored is too short for an epoch of "
        f"{format_duration(epoch)}, so the policies hardly get to decide; use a longer trace, or "
        f"--set control.epoch={_round_duration(scored / 40)}"
    )


def _wrong_length(scenario: Scenario) -> str | None:
    logged = scenario.workload.mean_length
    configured = scenario.settings.farm.mean_job_length.total_seconds()
    if 1 / _FAR < logged / configured < _FAR:
        return None
    return (
        f"the log's jobs last {_spelled(logged)} on average, but the policies are told "
        f"{format_duration(configured)}; add --set farm.mean_job_length={_spelled(logged)}"
    )


def _wrong_size(scenario: Scenario) -> str | None:
    farm, load = scenario.settings.farm, _load(scenario)
    slots = farm.servers * farm.slots_per_server
    if slots / 10 <= load <= slots:
        return None
    amount = f"{load:,.0f}" if load >= 100 else f"{load:.3g}"
    return (
        f"the trace's mean load of {amount} jobs at once is "
        f"{'above' if load > slots else 'far below'} the farm's {slots:,} slots; check "
        "farm.servers and farm.mean_job_length, or scale the "
        f"trace with --mean-load {_fitting_load(scenario):g}"
    )


def _few_jobs(scenario: Scenario) -> str | None:
    workload, demand = scenario.workload, scenario.workload.demand
    if demand.jobs or demand.scaled or workload.keep_counts:
        return None
    if np.mean(demand.premium + demand.basic) >= 100:
        return None
    return "the counts are small, so drawing around them adds noise; --keep-counts keeps them"


def _load(scenario: Scenario) -> float:
    return scenario.workload.demand.mean_load(scenario.workload.mean_length)


def _fitting_load(scenario: Scenario) -> float:
    farm = scenario.settings.farm
    return float(f"{_USUAL_FILL * max(farm.servers, 1) * farm.slots_per_server:.2g}")


def _spelled(seconds: float) -> str:
    return format_duration(round(seconds) if seconds >= 10 else max(seconds, 0.001))


def _round_duration(seconds: float) -> str:
    steps = (0.001, 1, 5, 15, 60, 300, 900, 3600, 86400)
    return format_duration(max(step for step in steps if step <= max(seconds, steps[0])))
