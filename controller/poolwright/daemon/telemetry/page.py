"""The page at /, for those with no Grafana. It has no script, and loads nothing."""

from collections.abc import Iterable, Iterator
from datetime import datetime
from html import escape
from importlib.resources import files
from urllib.parse import urlencode
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.control.reasons import describe_sizes
from poolwright.daemon.farm.failures import DEPENDENCIES
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.chart import Axis, Line, chart
from poolwright.daemon.telemetry.status import last_reason
from poolwright.durations import format_duration, roughly
from poolwright.model.pool_plan import PoolPlan

_REFRESH_SECONDS = 15
_FAST_REFRESH_SECONDS = 3  # where the clock is a simulated one


def farm_page(state: FarmState, name: str = "Poolwright") -> str:
    settings = state.settings
    about = (
        f"{_mode(state)} · {settings.control.policy}, every "
        f"{format_duration(settings.control.epoch)} · times in {settings.control.timezone}"
    )
    tiles = "".join(f"<div><dt>{what}</dt><dd>{value}</dd></div>" for what, value in _tiles(state))
    changes = "".join(
        f"<li{' class=held' if change.held else ''}><time>{_time(state, change.time)}</time>"
        f"{escape(change.reason)}</li>"
        for change in reversed(state.history.changes)
    )
    when = f"<time>{_time(state, state.decision.time.timestamp())}</time>" if state.decision else ""
    body = (
        f"{_alerts(state)}<dl>{tiles}</dl>"
        f"<section><h2>Last decision</h2><p>{when}{escape(last_reason(state))}</p></section>"
        f'<div class="charts">{"".join(_charts(state))}</div>'
        + (f"<section><h2>Latest changes</h2><ol>{changes}</ol></section>" if changes else "")
    )
    refresh = _REFRESH_SECONDS if state.speed == 1 else _FAST_REFRESH_SECONDS
    return _document(name, about, body, refresh)


def index_page(farms: Iterable[tuple[str, FarmState | str]]) -> str:
    """Each farm by name, with its state or why it does not run. A name links to `?pool=NAME`."""
    rows = []
    for name, state in farms:
        if isinstance(state, str):
            rows.append(
                f'<li><b>{escape(name)}</b><br><span class="held">{escape(state)}</span></li>'
            )
            continue
        sizes = (
            describe_sizes(state.settings, state.record.sizes) if state.record else "no size yet"
        )
        trouble = "".join(
            f'<br><span class="held">{escape(what)}</span>' for what, _ in _trouble(state)
        )
        link = f'<a href="?{escape(urlencode({"pool": name}))}"><b>{escape(name)}</b></a>'
        rows.append(
            f"<li>{link} · {sizes} · {_mode(state)}{trouble}<br>{escape(last_reason(state))}</li>"
        )
    listed = f"<ol>{''.join(rows)}</ol>" if rows else "<p>There is no ScaledPool yet.</p>"
    body = f"<section><h2>Pools</h2>{listed}</section>"
    return _document("Poolwright", f"pools: {len(rows)}", body, _REFRESH_SECONDS)


def _document(title: str, about: str, body: str, refresh: int) -> str:
    style = (files("poolwright.daemon.telemetry") / "page.css").read_text(encoding="utf-8")
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="refresh" content="{refresh}"><link rel="icon" href="data:,">'
        f"<title>{escape(title)}</title><style>{style}</style></head><body>"
        f"<header><h1>{escape(title)}</h1><p>{escape(about)}</p></header><main>{body}</main>"
        "<footer>Money and waits are the model's estimates. "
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
        yield "Holding", "Nothing shrinks until there is good data."
    if state.paused:
        yield "Paused", "Poolwright observes, and writes no size."
    for name, failures in state.failures.items():
        if failures.current:
            yield f"{DEPENDENCIES[name].capitalize()} failed", failures.current


def _alerts(state: FarmState) -> str:
    return "".join(
        f'<p class="alert"><strong>{what}.</strong> {escape(detail)}</p>'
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
        yield "Jobs running", f"{sum(poll.busy.values()):,.0f}"
    if poll and poll.waiting:
        yield "Jobs waiting", f"{sum(poll.waiting.values()):,.0f}"
    plan = state.decision.expected if state.decision else None
    if isinstance(plan, PoolPlan):
        if state.settings.pool and state.settings.pool.when_full == "wait":
            yield "Planned mean wait", roughly(plan.mean_wait_seconds)
        yield "Planned cost an hour", f"{plan.cost_per_hour:,.2f}"
    elif plan:
        yield "Planned net an hour", f"{plan.net_revenue_per_hour:,.2f}"


def _charts(state: FarmState) -> Iterator[str]:
    settings, column = state.settings, state.history.column
    times, epoch = column("time"), settings.control.epoch.total_seconds()
    if not len(times):
        return
    # What was decided holds for the time after a decision, and what was seen for the time before.
    start, end = times[0] - epoch, times[-1] + epoch
    form = "%d %b %H:%M" if end - start > 12 * 3600 else "%H:%M:%S"
    axis = Axis(start, end, lambda time: _time(state, time, form))

    def seen(label: str, name: str, style: str = "seen", scale: float = 1) -> Line:
        values = np.append(scale * column(name), np.nan)
        return Line(label, style, np.append(start, times), values)

    def planned(label: str, name: str, scale: float = 1) -> Line:
        return Line(label, "ours", times, scale * column(name))

    band = f"forecast, and percentile {settings.control.percentile:g} of its error"
    forecast = planned(band, "forecast")._replace(spread=column("forecast_error"))
    yield chart("Demand, in jobs at once", [seen("seen", "demand"), forecast], axis)
    ours = planned("Poolwright would set" if state.dry_run else "Poolwright set", "desired")
    real = [seen("the real pool", "actual", "real")] if state.dry_run else []
    per_job = 1 / settings.farm.slots_per_server
    in_use = [] if settings.single_use else [seen("in use", "busy", scale=per_job)]
    yield chart("Spare servers" if settings.single_use else "Servers", [*in_use, *real, ours], axis)
    if settings.pool and settings.pool.when_full == "wait":
        yield chart("Jobs waiting", [seen("seen", "waiting")], axis)
        yield chart("Mean wait", [planned("planned", "planned_wait")], axis, "s")
    else:
        losses = [seen("seen", "loss", scale=100), planned("planned", "planned_loss", 100)]
        yield chart("Jobs turned away", losses, axis, "%")
    money = "Cost an hour, with waits and refusals" if settings.pool else "Net revenue an hour"
    yield chart(money, [planned("planned", "money")], axis)


def _time(state: FarmState, time: float, form: str = "%a %d %b %H:%M:%S") -> str:
    return datetime.fromtimestamp(time, ZoneInfo(state.settings.control.timezone)).strftime(form)
