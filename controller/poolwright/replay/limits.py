"""How much a replay takes on."""

from poolwright.durations import format_duration
from poolwright.errors import InputError
from poolwright.replay.rivals.two_pools import STOCK_PERIOD
from poolwright.replay.simulator.scenario import Scenario

MOST_JOBS = 100_000_000
MOST_EPOCHS = 1_100_000  # two years of minutes
MOST_STOCK_DECISIONS = 5_000_000


def refuse_if_absurd(scenario: Scenario) -> None:
    demand, settings = scenario.workload.demand, scenario.settings
    span, epoch = demand.end - demand.start, settings.control.epoch.total_seconds()
    jobs = float(demand.premium.sum() + demand.basic.sum())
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
