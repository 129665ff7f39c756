"""The limits of a replay: what it refuses, and which policies it leaves out of a long trace."""

from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.replay.entrants import MINUTE_LOOKAHEAD, decision_period
from poolwright.replay.simulator.scenario import Scenario

MOST_JOBS = 100_000_000
MOST_EPOCHS = 1_100_000  # two years of minutes
MOST_STOCK_DECISIONS = 5_000_000
_MOST_UNASKED_MINUTES = 144_000  # 100 days; more would keep a plain replay waiting for minutes


def refuse_if_unreplayable(scenario: Scenario) -> None:
    settings, jobs = scenario.settings, float(scenario.workload.demand.total.sum())
    span, epoch = scenario.span, settings.control.epoch.total_seconds()
    if jobs > MOST_JOBS:
        load, fitting = scenario.load, scenario.fitting_load
        cure = (
            f"scale it to the farm with --mean-load {fitting:g}, or use --scale"
            if jobs * fitting / load <= MOST_JOBS
            else "cut it with --from and --to, or scale it down with --scale or --mean-load"
        )
        raise InputError(
            f"the trace holds {jobs:,.0f} jobs, and replay simulates each, up to {MOST_JOBS:,}; "
            f"{cure}"
        )
    if settings.single_use and settings.farm.slots_per_server > 1:
        raise InputError(
            "a server of pool.single_use takes one job, so replay needs farm.slots_per_server: 1; "
            "give the rent of one slot as farm.server_cost_per_hour"
        )
    if not jobs:
        raise InputError("the trace has no arrivals; see how it is read with `poolwright inspect`")
    if span / epoch > MOST_EPOCHS:
        raise InputError(
            f"the trace spans {span / epoch:,.0f} epochs of {format_duration(epoch)}, and replay "
            f"takes up to {MOST_EPOCHS:,}; raise control.epoch, or cut it with --from and --to"
        )


def within_limits(
    scenario: Scenario, names: list[str], *, asked: bool
) -> tuple[list[str], list[str]]:
    """Return the names that can be replayed on the trace, and why each of the others cannot."""
    kept, problems = [], []
    for name in names:
        period, most = decision_period(scenario, name), MOST_STOCK_DECISIONS
        cure = "cut the trace with --from and --to to include it"
        if name == MINUTE_LOOKAHEAD:
            most = MOST_EPOCHS if asked else _MOST_UNASKED_MINUTES
            cure += "" if asked else ", or name it in --policy"
        if scenario.span <= most * period:
            kept.append(name)
            continue
        problems.append(
            f"{name} decides every {format_duration(period)}, and is replayed on up to "
            f"{most * period // 86400:.0f} days; {cure}"
        )
    if asked and problems:
        raise InputError(problems[0])
    return kept, problems
