"""Whether the simulator, with these settings, behaves as the user's pool did.

A boot time that is set too short makes every simulated policy look better than the real pool. So
the boot time is measured, and the real sizes are fed to the simulator, which should then give the
real waits. If either test fails, nothing is compared with the real pool.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import pool_of
from poolwright.replay.real.boot_time import counts_booting, measured_boot, rises
from poolwright.replay.real.figures import paid_servers, real_figures
from poolwright.replay.real.gauge_jobs import interpolated
from poolwright.replay.simulator.scalers import GivenSizes
from poolwright.replay.simulator.scenario import RealGauges, Scenario
from poolwright.replay.simulator.simulation import simulate
from poolwright.settings.load import changed

# With true settings, the simulator was within this share of the real wait on the CI log and on
# steady, heaped and clocked demand, or else within a fifth of a step of the history.
_TOLERANCE = 0.25
_NEGLIGIBLE_REFUSALS = 0.005  # of the jobs
_REACTION = 30  # seconds that an autoscaler may add to a measured boot
_SPARES_SECONDS = 300  # gauges are not read at one instant, so the spares are a median over this


@dataclass(frozen=True)
class RealPool:
    figures: dict[str, float] = field(default_factory=dict)  # as far as they are known
    boot_seconds: float | None = None  # as measured
    simulated_delay: float | None = None  # the mean wait or refused share, at the real sizes
    simulator_agrees: bool | None = None  # None where there are no sizes or delays to test it on
    problem: str = ""  # why it cannot be compared with a simulated pool, and the cure
    confirms_boot: bool = False  # whether a wrong boot time would have shown

    @property
    def comparable(self) -> dict[str, float]:
        return {} if self.problem else self.figures


def check_real_pool(scenario: Scenario) -> RealPool:
    if not scenario.settings.pool:
        return RealPool()
    figures, gauges, delay = real_figures(scenario), scenario.real, scenario.terms.delay_figure
    if not (gauges_or_log := gauges or RealGauges.of_log(scenario.workload.demand)):
        return RealPool(figures)
    boot = measured_boot(scenario.settings, gauges_or_log)
    problem = _wrong_boot(scenario, boot, gauges_or_log.step)
    has_sizes_and_delay = {"bill", delay} <= figures.keys()
    if not gauges or not has_sizes_and_delay or scenario.settings.farm.servers_per_node > 1:
        return RealPool(figures, boot, problem=problem, confirms_boot=boot is not None)
    real, simulated = figures[delay], _delay_at_real_sizes(scenario, gauges, shrinks_early=False)
    negligible = _NEGLIGIBLE_REFUSALS if scenario.terms.refuses else gauges.step / 5
    allowed = max(_TOLERANCE * real, negligible)
    if simulated < real - allowed:
        # In a pool that is always full, it matters when within a step a server was removed.
        harsher = _delay_at_real_sizes(scenario, gauges, shrinks_early=True)
        simulated = min(simulated, harsher, key=lambda delay: abs(delay - real))
    agrees = abs(simulated - real) <= allowed
    if not (agrees or problem):
        problem = _cure(scenario, gauges, boot, is_too_low=simulated < real)
    grows = counts_booting(scenario.settings, gauges) and rises(gauges.servers).any()
    boots_matter = scenario.terms.single_use or bool(grows)
    confirms_boot = boot is not None or (boots_matter and real > 2 * negligible)
    return RealPool(figures, boot, simulated, agrees, problem, confirms_boot)


def _wrong_boot(scenario: Scenario, measured: float | None, step: float) -> str:
    configured = scenario.settings.farm.boot_time.total_seconds()
    reaction = 0 if scenario.terms.single_use else _REACTION
    longest = configured + max(configured / 4, step) + reaction
    # Where boots vary, the measurement favours the quick ones, so it may be far below the setting.
    # A setting that is too long flatters us only by raising the real bill, which a job log lacks.
    shortest = configured / 2 - step if scenario.real else 0
    if measured is None or shortest <= measured <= longest:
        return ""
    return (
        f"Your servers took about {roughly(measured)} to boot, and not "
        f"{format_duration(configured)}. Replay with --set farm.boot_time={roughly(measured)}."
    )


def _cure(scenario: Scenario, gauges: RealGauges, boot: float | None, *, is_too_low: bool) -> str:
    """`is_too_low` is whether the simulator gave less delay than the real pool had."""
    farm = scenario.settings.farm
    in_use = gauges.servers > 0
    jobs_each = float(np.nanmedian(np.append(gauges.busy[in_use] / gauges.servers[in_use], 0)))
    if jobs_each > 1.2 * farm.slots_per_server:
        return (
            f"Your servers usually held {jobs_each:.2g} jobs each. Correct farm.slots_per_server, "
            "or source.busy if that counts prefetched jobs."
        )
    configured = farm.boot_time.total_seconds()
    boot_differs = boot and abs(boot - configured) > configured / 5
    if boot and boot_differs and (boot > configured) == is_too_low:
        return f"Replay with the boot time that it shows: --set farm.boot_time={roughly(boot)}."
    other = "pool.sync_period" if scenario.terms.single_use else "farm.slots_per_server"
    if not (configured or is_too_low):
        return f"Check {other} and source.servers."
    return (
        f"farm.boot_time ({format_duration(configured)}) is probably too "
        f"{'short' if is_too_low else 'long'}; if it is right, check {other} and source.servers."
    )


def _delay_at_real_sizes(scenario: Scenario, gauges: RealGauges, *, shrinks_early: bool) -> float:
    """Simulate the pool at the sizes that it really had, and return its delay.

    The gauges do not show when within a step a size changed. The change is put in the middle of
    the step; with `shrinks_early`, a fall is put at its start.
    """
    sizes = interpolated(gauges.servers)
    if scenario.terms.single_use:
        spares = interpolated(paid_servers(scenario, gauges) - gauges.busy) - interpolated(
            gauges.waiting
        )
        # On average, the spares that jobs took in the last half of a sync are not yet reordered.
        unordered = pool_of(scenario.settings).sync_period.total_seconds() / 2 / gauges.step
        spares += unordered * (scenario.workload.demand.total - np.nan_to_num(gauges.rejected))
        reach = math.ceil(_SPARES_SECONDS / gauges.step / 2)
        sizes = np.median(sliding_window_view(np.pad(spares, reach, "edge"), 2 * reach + 1), axis=1)
    elif not counts_booting(scenario.settings, gauges):  # these servers have booted already
        scenario = replace(scenario, settings=changed(scenario.settings, {"farm.boot_time": "0s"}))
    demand, period = scenario.workload.demand, gauges.step / 2
    middles = np.arange(demand.start, demand.end, period) + period / 2
    at_step_end, nearest = (
        sizes[(demand.starts.searchsorted(middles - lag) - 1).clip(0)] for lag in (0, period)
    )
    sizes = np.minimum(at_step_end, nearest) if shrinks_early else nearest
    scaler = GivenSizes(sizes.round().clip(0).astype(int).tolist(), period)
    return float(getattr(simulate(scenario, scaler, seed=1).accounts, scenario.terms.delay_figure))
