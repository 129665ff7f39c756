"""What `inspect` says of demand and of prices."""

from datetime import UTC, datetime

import numpy as np

from poolwright.model.types import Array
from poolwright.traces.demand import Demand, JobLog
from poolwright.traces.prices.read import PriceTable
from poolwright.traces.times.steps import spread

_BARS = "▁▂▃▄▅▆▇█"
_FEWEST_JOBS = 100


def demand_summary(demand: Demand, job_seconds: float) -> dict[str, object]:
    total = round(float(demand.total.sum()), 6)
    arrivals = [round(float(counts.sum()), 6) for counts in demand.counts.values()]
    arrivals[-1] = total - sum(arrivals[:-1])
    arrivals[0] = total - sum(arrivals[1:])  # Differences add up without a rounding error.
    prefixes = [f"{name}_" for name in demand.names] if len(arrivals) > 1 else [""]
    summary = _span(demand.starts, demand.ends)
    for prefix, amount in zip(prefixes, arrivals, strict=True):
        summary[f"{prefix}arrivals"] = int(amount) if amount.is_integer() else amount
    summary |= {"mean_load_erlangs": demand.mean_load(job_seconds), "scale": demand.scale}
    if jobs := demand.jobs:
        summary |= {
            "step_seconds": None,
            "jobs": len(jobs.times),
            "mean_job_length_seconds": jobs.mean_length,
        }
        for index, prefix in enumerate(prefixes):
            mine = jobs.only(jobs.classes == index)
            summary[f"{prefix}peakedness"] = peakedness(mine, jobs.mean_length or job_seconds)
        if jobs.waits is not None and not np.isnan(jobs.waits).all():
            summary["mean_wait_seconds"] = float(np.nanmean(jobs.waits))
    return summary | {"reading": dict(demand.reading), "notes": demand.notes}


def price_summary(table: PriceTable) -> dict[str, object]:
    prices = table.prices
    mean = np.average(prices.per_kwh, weights=prices.ends - prices.starts)
    return _span(prices.starts, prices.ends) | {
        "count": len(prices.per_kwh),
        "min_price_per_kwh": _tidy(prices.per_kwh.min()),
        "mean_price_per_kwh": _tidy(mean),
        "max_price_per_kwh": _tidy(prices.per_kwh.max()),
        "reading": dict(table.reading),
        "notes": table.notes,
    }


def peakedness(jobs: JobLog, job_seconds: float) -> float | None:
    """(1 + I) / 2, where I is variance over mean of the arrivals in about a job's length.

    The variance comes from fourth differences, so that the daily cycle, which the forecast
    follows, does not count as burstiness.
    """
    span = float(np.ptp(jobs.times)) if len(jobs.times) >= _FEWEST_JOBS else 0
    if not span:
        return None
    bins = int(np.clip(span / min(job_seconds, 3600), 50, 1e6))
    counts = np.histogram(jobs.times, bins)[0]
    dispersion = np.mean(np.diff(counts, 4) ** 2.0) / 70 / counts.mean()  # 70 = 1+16+36+16+1
    return round(float(1 + dispersion) / 2, 2)


def sparkline(starts: Array, ends: Array, levels: Array, width: int = 72) -> str:
    """The mean level in equal parts of the span. A part with no data is blank."""
    steps = round((ends[-1] - starts[0]) / float(np.median(ends - starts)))
    edges = np.linspace(starts[0], ends[-1], min(width, 2 * steps) + 1)
    covered = spread(starts, ends, ends - starts, edges)
    known = covered > 1e-6 * np.diff(edges)
    means = spread(starts, ends, levels * (ends - starts), edges) / np.where(known, covered, 1)
    low = min(means.min(), 0)
    heights = ((means - low) / (means.max() - low or 1) * (len(_BARS) - 1)).round().astype(int)
    return "".join(_BARS[n] if ok else " " for n, ok in zip(heights, known, strict=True))


def _span(starts: Array, ends: Array) -> dict[str, object]:
    between = starts[1:] - ends[:-1]
    return {
        "start": datetime.fromtimestamp(starts[0], UTC).isoformat(),
        "end": datetime.fromtimestamp(ends[-1], UTC).isoformat(),
        "step_seconds": round(float(np.median(ends - starts)), 3),
        "gaps": int(np.count_nonzero(between)),
        "gap_seconds": float(between.sum()),
    }


def _tidy(price: float) -> float:
    """Round off the floating-point error that a division by 1000 leaves."""
    return float(f"{price:.12g}")
