"""The chart of a sweep."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from poolwright.report.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, label, look
from poolwright.sweep import ONE_POOL_MODEL, Sweep

_Draw = Callable[..., None]  # the axes, a model, the figures to add up, and the line's style


def save_sweep(sweep: Sweep, path: Path) -> None:
    """The sizes, and what they earn or cost. The file's suffix chooses its format."""
    unit = 3600 if sweep.is_duration else 1
    values = [point.value / unit for point in sweep.points]
    marker = "." if len(values) < 12 else ""

    def draw(axes: Axes, model: str, *figures: str, scale: float = 1, **style: Any) -> None:
        plans = [point.plans[model] for point in sweep.points]
        sums = [scale * sum(getattr(plan, name) for name in figures) for plan in plans]
        axes.plot(values, sums, marker=marker, **style)

    with look():
        figure = Figure((11, 3.7))
        (_one_pool if len(sweep.loads) == 1 else _two_pools)(figure, draw)
        for axes in figure.axes:
            axes.set_xlabel(f"{sweep.key}, hours" if sweep.is_duration else sweep.key)
        figure.savefig(path)


def _one_pool(figure: Figure, draw: _Draw) -> None:
    (servers, late, cost), best = figure.subplots(1, 3), ONE_POOL_MODEL
    draw(servers, best, "servers", color=BLUE, label="best size")
    draw(servers, best, "idle_servers", color=SKY, label="idle")
    label(servers, "Servers")
    draw(late, best, "late_share", scale=100, color=ORANGE)
    label(late, "Jobs late or refused, %", legend=False)
    draw(cost, best, "cost_per_hour", color=INK, linestyle="--", label="in all", zorder=3)
    draw(cost, best, "rent_per_hour", "energy_cost_per_hour", color=GREEN, label="servers")
    label(cost, "Cost an hour")


def _two_pools(figure: Figure, draw: _Draw) -> None:
    overflow, isolated, net = figure.subplots(1, 3)
    isolated.sharey(overflow)
    for axes, model in ((overflow, "overflow"), (isolated, "isolated")):
        both = "premium_servers", "basic_servers"
        draw(axes, model, *both, color=INK, linestyle="--", label="total", zorder=3)
        draw(axes, model, "premium_servers", color=BLUE, label="premium")
        draw(axes, model, "basic_servers", color=SKY, label="basic")
        label(axes, f"Servers, {model}")
    for model, colour in (("overflow", GREEN), ("isolated", ORANGE), ("always-on", GREY)):
        line = "--" if model == "isolated" else "-"
        draw(net, model, "net_revenue_per_hour", color=colour, linestyle=line, label=model)
    label(net, "Net revenue an hour")
