"""What the real pool cost and how long its jobs waited, counted as the simulator counts them."""

import numpy as np

from poolwright.model.money import power_watts
from poolwright.model.types import Array
from poolwright.replay.real.boot_time import counts_booting, rises
from poolwright.replay.simulator.scenario import RealGauges, Scenario
from poolwright.replay.simulator.scored_time import ScoredTime
from poolwright.replay.simulator.waits import WaitHistogram

_WELL_KNOWN = 0.9  # a figure is given only where it is known for this share of the time


def real_figures(scenario: Scenario) -> dict[str, float]:
    """Return the figures that the history or the job log shows, named as in `Accounts`."""
    log = scenario.workload.demand.jobs
    if scenario.real:
        figures = _from_gauges(scenario, scenario.real)
        return {name: value for name, value in figures.items() if np.isfinite(value)}
    if scenario.workload.demand.scaled or log is None or log.waits is None:
        return {}
    waits = log.waits[ScoredTime(scenario).includes(log.times)]
    known, histogram = waits[np.isfinite(waits)], WaitHistogram(scenario.terms.late_after)
    if len(known) <= len(waits) / 2:
        return {}
    histogram.add(known)
    return {
        "mean_wait_seconds": histogram.mean,
        "p95_wait_seconds": histogram.percentile(95),
        "late_share": histogram.late_share,
    }


def paid_servers(scenario: Scenario, gauges: RealGauges) -> Array:
    """The servers in each step, with the booting and draining ones that the gauge leaves out."""
    farm, demand, servers = scenario.settings.farm, scenario.workload.demand, gauges.servers
    if farm.servers_per_node > 1:  # a gauge of pods misses the empty seats, which are paid for
        counts_nodes = not np.nansum(servers % farm.servers_per_node)
        return servers if counts_nodes else np.full(len(servers), np.nan)
    if counts_booting(scenario.settings, gauges):
        return np.maximum(servers, np.ceil(np.nan_to_num(gauges.busy) / farm.slots_per_server))
    boot, now = farm.boot_time.total_seconds(), demand.ends
    if scenario.terms.single_use:  # each job that is let in orders a server
        ordered = (demand.total - np.nan_to_num(gauges.rejected)).cumsum()
        booting = ordered - np.interp(now - boot, now, ordered)
    else:
        readied = rises(servers).cumsum()
        booting = np.interp(now + boot, now, readied) - readied
    return np.asarray(servers + booting)


def _from_gauges(scenario: Scenario, gauges: RealGauges) -> dict[str, float]:
    """A figure is NaN if it rests on a gauge that is not known."""
    settings, demand, terms = scenario.settings, scenario.workload.demand, scenario.terms
    farm, time, rows = settings.farm, ScoredTime(scenario), (demand.starts, demand.ends)
    hours, server_cost = time.hours(*rows), time.server_cost(*rows)
    scored = hours * 3600 / gauges.step  # the share of each step that is scored

    def total(values: Array, weights: Array) -> float:
        """Return the weighted sum, scaled up for the few steps whose value is unknown."""
        known = np.isfinite(values)
        share = float(hours[known].sum() / (hours.sum() or 1))
        return float(values[known] @ weights[known]) / share if share >= _WELL_KNOWN else np.nan

    servers, jobs = paid_servers(scenario, gauges), total(demand.total, scored) or np.nan
    refused, waited_hours = total(gauges.rejected, scored), total(gauges.waiting, hours)
    served = demand.total - np.nan_to_num(gauges.rejected)
    starts = total(served if terms.boot_per_job else rises(gauges.servers), scored)
    job_energy = np.nan_to_num(total(gauges.busy, time.watt_cost(*rows)))
    bill = total(servers, server_cost) + starts * farm.start_cost
    figures = {
        "bill": bill + float(job_energy) * power_watts(settings, 0, 1),
        "server_hours": total(servers, hours),
    }
    idle, extra_starts = servers - gauges.busy / farm.slots_per_server, starts
    if terms.boot_per_job:  # the one boot that each job needs is no waste
        idle, extra_starts = idle - served * farm.boot_time.total_seconds() / gauges.step, 0
    if terms.refuses:
        figures["late_share"], delay_cost = refused / jobs, refused * terms.penalties[0]
    else:  # by Little's law, the mean wait is the time spent waiting over the number of jobs
        figures["mean_wait_seconds"] = 3600 * waited_hours / jobs
        delay_cost = waited_hours * terms.wait_cost_per_hour
    idle_cost = max(total(idle, server_cost), 0)
    return figures | {
        "idle_hours": max(total(idle, hours), 0),
        "waste": idle_cost + extra_starts * farm.start_cost + delay_cost,
    }
