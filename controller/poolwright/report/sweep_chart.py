"""The chart of a sweep."""

from pathlib import Path

from matplotlib.figure import Figure

from poolwright.report.style import BLUE, GREEN, GREY, INK, ORANGE, SKY, label, look
from poolwright.sweep import Sweep


def save_sweep(sweep: Sweep, path: Path) -> None:
    """Allocation under each model, and net revenue. The file's suffix chooses its format."""
    unit = 3600 if sweep.is_duration else 1
    values = [point.value / unit for point in sweep.points]
    marker = "." if len(values) < 12 else ""

    def series(model: str, figure: str) -> list[float]:
        return [getattr(point.plans[model], figure) for point in sweep.points]

    with look():
        figure = Figure((11, 3.7))
        overflow, isolated, net = figure.subplots(1, 3)
        isolated.sharey(overflow)
        for axes, model in ((overflow, "overflow"), (isolated, "isolated")):
            premium, basic = series(model, "premium_servers"), series(model, "basic_servers")
            total = [*map(sum, zip(premium, basic, strict=True))]
            axes.plot(values, total, "--", color=INK, marker=marker, label="total", zorder=3)
            axes.plot(values, premium, color=BLUE, marker=marker, label="premium")
            axes.plot(values, basic, color=SKY, marker=marker, label="basic")
            label(axes, f"Servers, {model}")
        for model, colour in (("overflow", GREEN), ("isolated", ORANGE), ("always-on", GREY)):
            earned = series(model, "net_revenue_per_hour")
            line = "--" if model == "isolated" else "-"
            net.plot(values, earned, line, color=colour, marker=marker, label=model)
        label(net, "Net revenue an hour")
        for axes in figure.axes:
            axes.set_xlabel(f"{sweep.key}, hours" if sweep.is_duration else sweep.key)
        figure.savefig(path)
