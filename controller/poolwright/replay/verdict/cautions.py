"""What the user should know before trusting a replay."""

import numpy as np

from poolwright.durations import format_duration
from poolwright.model.cautions import money_cautions
from poolwright.replay.prepare import roughly
from poolwright.replay.simulator.scenario import Scenario

_FEWEST_EPOCHS = 10
_FAR = 1.5  # between two job lengths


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
        f"the log's jobs last {roughly(logged)} on average, but the policies are told "
        f"{format_duration(configured)}; add --set farm.mean_job_length={roughly(logged)}"
    )


def _wrong_size(scenario: Scenario) -> str | None:
    farm, load = scenario.settings.farm, scenario.load
    slots = farm.servers * farm.slots_per_server
    if slots / 10 <= load <= slots:
        return None
    amount = f"{load:,.0f}" if load >= 100 else f"{load:.3g}"
    return (
        f"the trace's mean load of {amount} jobs at once is "
        f"{'above' if load > slots else 'far below'} the farm's {slots:,} slots; check "
        "farm.servers and farm.mean_job_length, or scale the "
        f"trace with --mean-load {scenario.fitting_load:g}"
    )


def _few_jobs(scenario: Scenario) -> str | None:
    workload, demand = scenario.workload, scenario.workload.demand
    if demand.jobs or demand.scaled or workload.keep_counts:
        return None
    if np.mean(demand.premium + demand.basic) >= 100:
        return None
    return "the counts are small, so drawing around them adds noise; --keep-counts keeps them"


def _round_duration(seconds: float) -> str:
    steps = (0.001, 1, 5, 15, 60, 300, 900, 3600, 86400)
    return format_duration(max(step for step in steps if step <= max(seconds, steps[0])))
