"""What the user should know before trusting a replay."""

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.model.cautions import money_cautions
from poolwright.replay.simulator.scalers import simulated_polls
from poolwright.replay.simulator.scenario import Scenario

_FEWEST_EPOCHS = 10
_USUAL_EPOCHS = (15, 60, 300, 900, 3600, 86400)
_LENGTH_RATIO = 1.5  # two job lengths that differ by more than this factor disagree


def cautions(scenario: Scenario) -> list[str]:
    checks = _few_epochs, _wrong_length, _assumed_length, _wrong_size, _few_jobs, _slower_polls
    found = [caution for check in checks if (caution := check(scenario))]
    return found if scenario.settings.pool else [*found, *money_cautions(scenario.settings)]


def _few_epochs(scenario: Scenario) -> str | None:
    epoch, scored = scenario.settings.control.epoch.total_seconds(), scenario.span - scenario.warmup
    if scored >= _FEWEST_EPOCHS * epoch:
        return None
    fitting = [each for each in _USUAL_EPOCHS if each <= scored / 40]
    shorter = f", or --set control.epoch={format_duration(max(fitting))}" if fitting else ""
    return (
        f"the {roughly(scored)} that is scored is too short for an epoch of "
        f"{format_duration(epoch)}, so the policies hardly get to decide; "
        f"use a longer trace{shorter}"
    )


def _wrong_length(scenario: Scenario) -> str | None:
    logged, settings = scenario.workload.mean_length, scenario.settings
    configured = settings.farm.mean_job_length.total_seconds()
    is_learnt = scenario.reports_busy and "mean_job_length" not in settings.farm.model_fields_set
    is_close = 1 / _LENGTH_RATIO < logged / configured < _LENGTH_RATIO
    if is_close or (settings.pool and is_learnt):
        return None
    return (
        f"the jobs last {roughly(logged)} on average, but the policies are told "
        f"{format_duration(configured)}; add --set farm.mean_job_length={roughly(logged)}"
    )


def _assumed_length(scenario: Scenario) -> str | None:
    farm, length = scenario.settings.farm, scenario.workload.mean_length
    is_default = "mean_job_length" not in farm.model_fields_set
    is_assumed = is_default and length == farm.mean_job_length.total_seconds()
    if not (scenario.settings.pool and is_assumed):
        return None
    return (
        f"nothing says how long the jobs run, so they are simulated with a mean of "
        f"{format_duration(length)}; give yours with --set farm.mean_job_length=10m or the like"
    )


def _slower_polls(scenario: Scenario) -> str | None:
    daemon, replay = simulated_polls(scenario)
    if replay == daemon:
        return None
    epoch = scenario.settings.control.epoch.total_seconds()
    return (
        f"the trace is long, so early decisions are simulated with a poll every "
        f"{roughly(epoch / replay)}, where the daemon polls every {roughly(epoch / daemon)}"
    )


def _wrong_size(scenario: Scenario) -> str | None:
    farm, load = scenario.settings.farm, scenario.load
    slots = farm.servers * farm.slots_per_server
    # One pool's `farm.servers` is only a ceiling, which may well be far above the load.
    if load <= slots and (scenario.settings.pool or load >= slots / 10):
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
    if demand.jobs or demand.scaled or demand.running is not None or workload.keep_counts:
        return None
    if np.mean(demand.total) >= 100:
        return None
    return "the counts are small, so drawing around them adds noise; --keep-counts keeps them"
