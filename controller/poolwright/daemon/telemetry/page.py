"""The page at /, for those with no Grafana. It has no script, and loads nothing."""

from collections.abc import Iterable, Iterator, Mapping
from html import escape
from importlib.resources import files
from urllib.parse import urlencode

from poolwright.control.decision import PoolDecision
from poolwright.control.reasons import describe_sizes
from poolwright.daemon.farm.failures import DEPENDENCIES
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.page_charts import charts, local_time, overview_chart
from poolwright.daemon.telemetry.page_score import score_section
from poolwright.daemon.telemetry.status import last_reason
from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import PoolPlan, jobs_wait

_REFRESH_SECONDS = 15
_FAST_REFRESH_SECONDS = 3  # during a backfill, and where the clock is a simulated one
_BACKFILL_STAGES = {
    "queued": "Waiting for its turn to read the history",
    "reading": "Reading the history, step 1 of 2",
    "learning": "Learning from the history, step 2 of 2",
}


def farm_page(
    state: FarmState, name: str = "Poolwright", links: Mapping[str, str] | None = None
) -> str:
    """`links` maps the text of each link in the header to its address."""
    settings = state.settings
    about = [
        _mode(state),
        f"a decision every {format_duration(settings.control.epoch)}",
        escape(f"times in {settings.control.timezone}"),
        *(f'<a href="{escape(to)}">{escape(text)}</a>' for text, to in (links or {}).items()),
    ]
    tiles = _fields(_tiles(state), "tiles")
    body = (
        f'{_alerts(state)}{_backfill(state)}{tiles}<div class="columns">{score_section(state)}'
        f'{_decision(state)}</div><div class="columns">{"".join(charts(state))}</div>'
        f"{overview_chart(state)}{_changes(state)}"
    )
    is_fast = state.speed != 1 or state.backfill
    refresh = _FAST_REFRESH_SECONDS if is_fast else _REFRESH_SECONDS
    return _document(name, " · ".join(about), body, refresh)


def index_page(farms: Iterable[tuple[str, FarmState | str]]) -> str:
    """List the operator's farms. Each has a name, and a state or the reason why it does not run."""
    rows = [f"<li>{_index_row(name, state)}</li>" for name, state in farms]
    listed = f"<ol>{''.join(rows)}</ol>" if rows else "<p>There is no ScaledPool yet.</p>"
    body = f"<section><h2>Pools</h2>{listed}</section>"
    return _document("Poolwright", f"pools: {len(rows)}", body, _REFRESH_SECONDS)


def _index_row(name: str, state: FarmState | str) -> str:
    if isinstance(state, str):
        return f'<b>{escape(name)}</b><br><span class="held">{escape(state)}</span>'
    sizes = describe_sizes(state.settings, state.record.sizes) if state.record else "no size yet"
    trouble = "".join(
        f'<br><span class="held">{what}: {escape(detail)}</span>'
        for what, detail in _trouble(state)
    )
    link = f'<a href="?{escape(urlencode({"pool": name}))}"><b>{escape(name)}</b></a>'
    return f"{link} · {sizes} · {_mode(state)}{trouble}<br>{escape(last_reason(state))}"


def _document(title: str, about: str, body: str, refresh: int) -> str:
    """`about` and `body` are HTML."""
    style = (files("poolwright.daemon.telemetry") / "page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="refresh" content="{refresh}"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head><body>"
        f"<header><h1>{escape(title)}</h1><p>{about}</p></header><main>{body}</main>"
        "<footer>Planned figures are the model's estimates. "
        '<a href="metrics">Metrics</a> · <a href="status">Status as JSON</a></footer></body></html>'
    )


def _mode(state: FarmState) -> str:
    if state.speed != 1:
        return "a simulation on a fast clock"
    if state.dry_run or (state.pools and state.settings.actuator.kind == "mock"):
        return "dry-run: nothing is resized"
    return "in control" if state.leader else "standing by"


def _trouble(state: FarmState) -> Iterator[tuple[str, str]]:
    if state.holding and state.record:
        yield "Holding", "nothing shrinks until there is good data."
    if state.paused:
        yield "Paused", "Poolwright observes, and writes no size."
    for name, failures in state.failures.items():
        if failures.current:
            yield f"{DEPENDENCIES[name].capitalize()} failed", failures.current
    for warning in state.all_warnings:
        yield "Warning", warning


def _alerts(state: FarmState) -> str:
    return "".join(
        f'<p class="alert"><strong>{what}:</strong> {escape(detail)}</p>'
        for what, detail in _trouble(state)
    )


def _tiles(state: FarmState) -> Iterator[tuple[str, str]]:
    noun, poll = "Spares" if state.settings.single_use else "Servers", state.poll
    if state.record:
        for pool, size in zip(state.settings.pool_names, state.record.sizes, strict=True):
            of = "" if state.settings.pool else f", {pool}"
            yield f"{noun} we {'would set' if state.dry_run else 'set'}{of}", f"{size:,}"
    if state.actual_sizes and (state.dry_run or not state.record):
        yield f"{noun} really set", f"{sum(state.actual_sizes):,}"
    if state.ready_sizes:
        yield f"{noun} ready", f"{sum(state.ready_sizes):,}"
    if poll and poll.busy:
        yield "Jobs running", f"{poll.total_busy:,.0f}"
    if poll and poll.waiting:
        yield "Jobs waiting", f"{poll.total_waiting:,.0f}"
    plan = state.decision.expected if state.decision else None
    if isinstance(plan, PoolPlan):
        if jobs_wait(state.settings):
            yield "Planned mean wait", roughly(plan.mean_wait_seconds)
        yield "Planned cost an hour", f"{plan.cost_per_hour:,.2f}"
    elif plan:
        yield "Planned net an hour", f"{plan.net_revenue_per_hour:,.2f}"


def _backfill(state: FarmState) -> str:
    if not state.backfill:
        return ""
    stage, share = state.backfill
    return (
        f"<section><h2>{_BACKFILL_STAGES[stage]}: {share:.0%}</h2>"
        f'<progress value="{share:.2f}"></progress>'
        "<p>Until it is learnt, decisions rest on live data alone.</p></section>"
    )


def _decision(state: FarmState) -> str:
    decision = state.decision
    when = f"<time>{local_time(state, decision.time.timestamp())}</time>" if decision else ""
    details = decision.details.items() if decision else {}.items()
    fields = [(label.replace("_", " ").capitalize(), value) for label, value in details]
    if isinstance(decision, PoolDecision):
        fields += [("Recurring batch", batch) for batch in decision.recurring]
    return (
        f"<section><h2>Last decision</h2><p>{when}{escape(last_reason(state))}</p>"
        f"{_fields(fields, 'details')}</section>"
    )


def _changes(state: FarmState) -> str:
    changes = "".join(
        f"<li{' class=held' if change.held else ''}><time>{local_time(state, change.time)}</time>"
        f"{escape(change.reason)}</li>"
        for change in reversed(state.history.changes)
    )
    return f"<section><h2>Latest changes</h2><ol>{changes}</ol></section>" if changes else ""


def _fields(fields: Iterable[tuple[str, str]], style: str) -> str:
    rows = "".join(
        f"<div><dt>{escape(label)}</dt><dd>{escape(value)}</dd></div>" for label, value in fields
    )
    return f'<dl class="{style}">{rows}</dl>' if rows else ""
