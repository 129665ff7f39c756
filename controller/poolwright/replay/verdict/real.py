"""What really happened in the scored time, as far as the history or the log says."""

from typing import NamedTuple

import numpy as np

from poolwright.model.money import power_watts
from poolwright.model.types import Array
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.simulator.scored_time import ScoredTime
from poolwright.replay.simulator.waits import WaitHistogram

_WELL_KNOWN = 0.9  # a figure is given only where it is known for this share of the time or the jobs


class RealFigures(NamedTuple):
    """None is not known."""

    bill: float | None = None
    server_hours: float | None = None
    mean_wait_seconds: float | None = None
    p95_wait_seconds: float | None = None
    late_share: float | None = None

    def known(self) -> dict[str, float]:
        return {name: value for name, value in self._asdict().items() if value is not None}


def real_figures(scenario: Scenario) -> RealFigures:
    demand, time = scenario.workload.demand, ScoredTime(scenario)
    if demand.scaled:
        return RealFigures()
    if scenario.real:
        return _from_gauges(scenario, time)
    if demand.jobs is None or demand.jobs.waits is None:
        return RealFigures()
    waits = demand.jobs.waits[time.includes(demand.jobs.times)]
    known, histogram = waits[np.isfinite(waits)], WaitHistogram(scenario.terms.late_after)
    if len(known) <= len(waits) / 2:
        return RealFigures()
    histogram.add(known)
    return RealFigures(None, None, histogram.mean, histogram.percentile(95), histogram.late_share)


def _from_gauges(scenario: Scenario, time: ScoredTime) -> RealFigures:
    settings, demand, real = scenario.settings, scenario.workload.demand, scenario.real
    assert real is not None
    rows = demand.starts, demand.ends
    hours = time.hours(*rows)
    scored = hours * 3600 / (demand.ends - demand.starts)  # the share of each row

    def total(values: Array, weights: Array) -> float | None:
        known = np.isfinite(values)
        share = float(hours[known].sum() / (hours.sum() or 1))
        return float(values[known] @ weights[known]) / share if share >= _WELL_KNOWN else None

    bill, jobs = total(real.servers, time.server_cost(*rows)), float(demand.total @ scored)
    waited, rejected = total(real.waiting, 3600 * hours), total(real.rejected, scored)
    if bill is not None:
        rises = np.diff(real.servers, prepend=real.servers[0]).clip(0)
        starts = jobs - (rejected or 0) if settings.single_use else float(np.nansum(rises * scored))
        bill += starts * settings.farm.start_cost
        bill += (total(real.busy, time.watt_cost(*rows)) or 0) * power_watts(settings, 0, 1)
    refuses = scenario.terms.refuses
    return RealFigures(
        bill=bill,
        server_hours=total(real.servers, hours),
        # Little's law: the time spent waiting, over the number of jobs.
        mean_wait_seconds=waited / jobs if waited is not None and jobs and not refuses else None,
        late_share=rejected / jobs if rejected is not None and jobs and refuses else None,
    )
