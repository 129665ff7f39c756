"""Cutting and scaling recorded demand."""

from dataclasses import replace

import numpy as np

from poolwright.traces.demand import Demand
from poolwright.traces.read import _time


def cut(demand: Demand, start: str | None, end: str | None) -> Demand:
    keep = (demand.starts >= (_time(start) if start else -np.inf)) & (
        demand.starts < (_time(end) if end else np.inf)
    )
    return Demand(demand.starts[keep], demand.ends[keep], demand.premium[keep], demand.basic[keep])


def scaled(
    demand: Demand, scale: float | None, mean_load: float | None, job_seconds: float
) -> Demand:
    if mean_load is not None:
        rate = (demand.premium + demand.basic).sum() / (demand.ends - demand.starts).sum()
        scale = float(mean_load / (rate * job_seconds))
    if scale is None:
        return demand
    return replace(demand, premium=demand.premium * scale, basic=demand.basic * scale, scale=scale)
