"""Warnings about settings that do not suit the trace, and so would make a replay mislead."""

from collections.abc import Iterator

import numpy as np

from poolwright.durations import format_duration, roughly
from poolwright.model.cautions import money_cautions
from poolwright.replay.simulator.scalers import simulated_polls
from poolwright.replay.simulator.scenario import Scenario

_FEWEST_EPOCHS = 10
_USUAL_EPOCHS = (15, 60, 300, 900, 3600, 86400)
_LENGTH_RATIO = 1.5  # two job lengths that differ by more than this factor disagree
_SMALL_COUNT = 100  # jobs in a row; a Poisson draw around fewer moves them by over 10%


def cautions(scenario: Scenario) -> list[str]:
    money = [] if scenario.settings.pool else money_cautions(scenario.settings)
    return [*_about_epochs(scenario), *_about_lengths(scenario), *_about_load(scenario), *money]


def _about_epochs(scenario: Scenario) -> Iterator[str]:
    epoch, scored = scenario.settings.control.epoch.total_seconds(), scenario.span - scenario.warmup
    if scored < _FEWEST_EPOCHS * epoch:
        fitting = [usual for usual in _USUAL_EPOCHS if usual <= scored / 40]
        shorter = f", or --set control.epoch={format_duration(max(fitting))}" if fitting else ""
        yield (
            f"the {roughly(scored)} that is scored is too short for an epoch of "
            f"{format_duration(epoch)}, so the policies hardly get to decide; "
            f"use a longer trace{shorter}"
        )
    daemon_polls, replay_polls = simulated_polls(scenario)
    if replay_polls != daemon_polls:
        yield (
            f"the trace is long, so early decisions are simulated with a poll every "
            f"{roughly(epoch / replay_polls)}, where the daemon polls every "
            f"{roughly(epoch / daemon_polls)}"
        )


def _about_lengths(scenario: Scenario) -> Iterator[str]:
    simulated, settings = scenario.workload.mean_length, scenario.settings
    configured = settings.farm.mean_job_length.total_seconds()
    one_pool_has_default = settings.pool and "mean_job_length" not in settings.farm.model_fields_set
    is_learnt = one_pool_has_default and scenario.reports_busy
    if not is_learnt and not 1 / _LENGTH_RATIO < simulated / configured < _LENGTH_RATIO:
        yield (
            f"the jobs last {roughly(simulated)} on average, but the policies are told "
            f"{format_duration(configured)}; add --set farm.mean_job_length={roughly(simulated)}"
        )
    if one_pool_has_default and simulated == configured:
        yield (
            "nothing says how long the jobs run, so they are simulated with a mean of "
            f"{format_duration(simulated)}; give yours with --set farm.mean_job_length=10m "
            "or the like"
        )


def _about_load(scenario: Scenario) -> Iterator[str]:
    farm, load, demand = scenario.settings.farm, scenario.load, scenario.workload.demand
    slots = farm.servers * farm.slots_per_server
    # One pool's `farm.servers` is only a ceiling, which may well be far above the load.
    if load > slots or (load < slots / 10 and not scenario.settings.pool):
        amount = f"{load:,.0f}" if load >= 100 else f"{load:.3g}"
        yield (
            f"the trace's mean load of {amount} jobs at once is "
            f"{'above' if load > slots else 'far below'} the farm's {slots:,} slots; check "
            "farm.servers and farm.mean_job_length, or scale the "
            f"trace with --mean-load {scenario.fitting_load:g}"
        )
    has_recorded_counts = not demand.jobs and not demand.scaled and demand.running is None
    draws_around_them = has_recorded_counts and not scenario.workload.keep_counts
    if draws_around_them and np.mean(demand.total) < _SMALL_COUNT:
        yield "the counts are small, so drawing around them adds noise; --keep-counts keeps them"
