"""What drove a decision, as labelled figures."""

from poolwright.forecast.forecast import Forecast
from poolwright.policies.job_count import JobCount
from poolwright.policies.lookahead.sizing import Choice

_NOTABLE = 0.1  # a smaller share than this is not worth an operator's time


def details(
    jobs: JobCount, forecast: Forecast, choice: Choice, length: float, lead: float
) -> dict[str, str]:
    running, load = jobs.running, float(forecast.rates.sum()) * length
    found = {"jobs_running": f"{'' if jobs.counted else 'about '}{running:.0f}"}
    if abs(load - running) > max(_NOTABLE * running, 1):
        found["jobs_running"] += f", set to {'rise' if load > running else 'fall'}"
    found["forecast_from"] = "recent arrivals"
    if forecast.seasonal_share >= _NOTABLE:
        found["forecast_from"] = f"earlier days ({forecast.seasonal_share:.0%}) and recent arrivals"
    if lead:
        found["margin"] = f"bursts get a steady margin, which has wasted {lead:.0%} less so far"
    if choice.kept:
        found["kept"] = f"{choice.kept} spare servers cost less to keep than to start again"
    return found
