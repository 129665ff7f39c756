"""What drove a decision: one clause for its reason, and labelled figures for the page."""

from poolwright.durations import roughly
from poolwright.forecast.forecast import Forecast
from poolwright.model.types import Loads
from poolwright.policies.base import describe_loads
from poolwright.policies.job_count import JobCount
from poolwright.policies.two_pools.sizing import Choice

_NOTABLE = 0.1  # a smaller share than this is not worth an operator's time


def cause(jobs: JobCount, loads: Loads, choice: Choice) -> str:
    running, rise = round(jobs.running), sum(loads) - jobs.running
    about = "" if jobs.counted else "about "
    text = f"for {about}{running:,} job{'' if running == 1 else 's'} running"
    if choice.kept:
        return f"{text}, as {choice.kept} spares are cheaper to keep than restart"
    if abs(rise) > max(_NOTABLE * running, 1):
        return f"{text}, set to {'rise' if rise > 0 else 'fall'}"
    return text


def details(forecast: Forecast, job_length: float, saving: float) -> dict[str, str]:
    """`saving` is that of a steady margin, as a share of the model's waste."""
    found = {
        "forecast_load": describe_loads((forecast.rates * job_length).tolist()),
        "forecast_from": "recent arrivals",
        "job_length": roughly(job_length),
    }
    if forecast.seasonal_share >= _NOTABLE:
        found["forecast_from"] = f"earlier days ({forecast.seasonal_share:.0%}) and recent arrivals"
    if saving:
        found["steady_margin"] = f"has wasted {saving:.0%} less than the model on recent bursts"
    return found
