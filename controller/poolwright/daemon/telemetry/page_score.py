"""The running score, as a table on a farm's page."""

from collections.abc import Callable, Iterator
from html import escape

from poolwright.daemon.farm.score import Account, RunningScore, can_be_scored
from poolwright.daemon.farm.state import FarmState
from poolwright.durations import roughly
from poolwright.model.pool_plan import PoolPrices, jobs_wait
from poolwright.settings import Settings

# A row has a label, a function that takes its figure from an account, and one that formats it.
_Row = tuple[str, Callable[[Account], float], Callable[[float], str]]

_ESTIMATE_NOTE = (
    "<p class=note>No job has met Poolwright's sizes, so its column is estimated from the real "
    "pool's gauges. <code>poolwright replay</code> simulates each job.</p>"
)


def score_section(state: FarmState) -> str:
    score = state.score
    if not score:
        lack = _what_is_lacking(state) if state.dry_run and state.speed == 1 else None
        return f"<section><h2>No score</h2><p>{lack}</p></section>" if lack else ""
    rows = ""
    for label, figure, spell in _rows(state.settings, score):
        ours, other = figure(score.ours), figure(score.other)
        change = f"{ours / other - 1:+,.0%}" if other else ""
        rows += f"<tr><th>{label}<td>{spell(ours)}<td>{spell(other)}<td>{change}"
    return (
        f"<section><h2>The score over {roughly(score.seconds)}, on the same jobs</h2><table>"
        f"<tr><td><th class=ours>Poolwright{', estimated' if state.dry_run else ''}"
        f"<th class=other>{escape(score.other_name)}<th>Change{rows}</table>"
        f"{_ESTIMATE_NOTE if state.dry_run else ''}</section>"
    )


def _rows(settings: Settings, score: RunningScore) -> Iterator[_Row]:
    money = "{:,.2f}".format
    yield "Server hours", lambda side: side.server_seconds / 3600, "{:,.1f}".format
    yield "Bill", lambda side: side.cost, money
    if not jobs_wait(settings):
        yield "Time with no room for a job", lambda side: side.short_seconds, roughly
        return
    yield "Time with jobs waiting", lambda side: side.short_seconds, roughly
    if score.jobs:  # by Little's law
        yield "Mean wait", lambda side: side.waiting_job_seconds / score.jobs, roughly
    if settings.pool and not settings.pool.goal:  # a goal puts no price on waits
        price = PoolPrices.of(settings).waiting_hour / 3600
        yield "Bill and waits", lambda side: side.cost + price * side.waiting_job_seconds, money


def _what_is_lacking(state: FarmState) -> str | None:
    if not can_be_scored(state.settings):
        return "Shared nodes are paid for whole, which only <code>poolwright replay</code> models."
    if state.poll and not state.poll.busy:
        return "A score against the real pool needs a gauge of the busy jobs."
    if state.poll and not state.actual_sizes:
        return "A score needs the real size, from Kubernetes or from <code>source.servers</code>."
    return None
