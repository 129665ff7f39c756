"""The charts of a farm's page. Poolwright's lines have one colour, and the other pool's another."""

from collections.abc import Iterator
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np

from poolwright.daemon.farm.history import column
from poolwright.daemon.farm.score import DryRunComparison
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.chart import Axis, Line, chart
from poolwright.durations import roughly
from poolwright.model.pool_plan import jobs_wait
from poolwright.model.types import Array


def charts(state: FarmState) -> Iterator[str]:
    settings, points = state.settings, state.history.points
    times, epoch = column(points, "time"), settings.control.epoch.total_seconds()
    if not len(times):
        return
    axis = _axis(state, times[0] - epoch, times[-1] + epoch)

    def seen(label: str, name: str, style: str = "seen", scale: float = 1) -> Line:
        return _seen(label, style, axis, times, scale * column(points, name))

    def planned(label: str, name: str, scale: float = 1) -> Line:
        return Line(label, "ours", times, scale * column(points, name))

    sizes = [
        seen(_other_name(state), "other_size", "other"),
        planned("Poolwright would set" if state.dry_run else "Poolwright", "desired"),
    ]
    if not settings.single_use:
        sizes.insert(0, seen("In use", "busy", scale=1 / settings.farm.slots_per_server))
    yield chart("Spare servers" if settings.single_use else "Servers", sizes, axis)
    if jobs_wait(settings):
        ours = seen("Poolwright, estimated" if state.dry_run else "Poolwright", "waiting", "ours")
        other = seen(_other_name(state), "other_waiting", "other")
        yield chart("Jobs waiting", [other, ours], axis)
    else:
        losses = [seen("Seen", "loss", scale=100), planned("Planned", "planned_loss", 100)]
        yield chart("Jobs turned away", losses, axis, "%")
    band = f"Forecast, and percentile {settings.control.percentile:g} of its error"
    forecast = planned(band, "forecast")._replace(spread=column(points, "forecast_error"))
    yield chart("Demand, in jobs at once", [seen("Seen", "demand"), forecast], axis)
    money = "Cost an hour, with waits and refusals" if settings.pool else "Net revenue an hour"
    yield chart(money, [planned("Planned", "money")], axis)


def overview_chart(state: FarmState) -> str:
    if state.history.overview is None:
        return ""
    times, demand, sizes = state.history.overview.T
    axis = _axis(state, times[0] - (times[1] - times[0]), times[-1])
    noun = "spares" if state.settings.single_use else "servers"
    lines = [
        _seen("Demand, in jobs at once", "seen", axis, times, demand),
        _seen(f"{_other_name(state)}, in {noun}", "other", axis, times, sizes),
    ]
    return chart(f"Peaks of the {roughly(axis.end - axis.start)} read at the start", lines, axis)


def local_time(state: FarmState, time: float, form: str = "%a %d %b %H:%M:%S") -> str:
    return datetime.fromtimestamp(time, ZoneInfo(state.settings.control.timezone)).strftime(form)


def _seen(label: str, style: str, axis: Axis, times: Array, values: Array) -> Line:
    """A measured value is drawn over the time before its point, and a planned one after it."""
    return Line(label, style, np.append(axis.start, times), np.append(values, np.nan))


def _axis(state: FarmState, start: float, end: float) -> Axis:
    form = "%H:%M" if end - start > 600 else "%H:%M:%S"
    if end - start > 12 * 3600:
        form = "%d %b %H:%M"
    return Axis(start, end, lambda time: local_time(state, time, form))


def _other_name(state: FarmState) -> str:
    return state.score.other_name if state.score else DryRunComparison.other_name
