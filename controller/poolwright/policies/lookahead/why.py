"""What drove a decision, in words."""

from poolwright.forecast.forecast import Forecast
from poolwright.policies.job_count import JobCount
from poolwright.policies.lookahead.sizing import Choice

_NOTABLE = 0.1  # a smaller share than this is not worth an operator's time


def explain(jobs: JobCount, forecast: Forecast, choice: Choice, length: float, lead: float) -> str:
    running, load = jobs.running, float(forecast.rates.sum()) * length
    now = f"{running:.0f} jobs run now" if jobs.counted else f"about {running:.0f} jobs run now"
    if abs(load - running) > max(_NOTABLE * running, 1):
        now += " and that is set to " + ("rise" if load > running else "fall")
    parts = [now]
    basis = "recent arrivals"
    if forecast.seasonal_share >= _NOTABLE:
        basis = f"earlier days ({forecast.seasonal_share:.0%}) and {basis}"
    parts.append(f"the forecast rests on {basis}")
    if lead:
        parts.append(f"bursts get a steady margin, which would have wasted {lead:.0%} less so far")
    if choice.kept:
        parts.append(f"{choice.kept} spare servers cost less to keep than to start again")
    return ", ".join(parts)
