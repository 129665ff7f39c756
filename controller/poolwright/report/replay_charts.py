"""The chart of waste, the charts of two pools, and the time axis that all charts share."""

from datetime import tzinfo
from itertools import cycle, pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from poolwright.model.prices import mean_price
from poolwright.model.types import Array
from poolwright.replay.rivals.one_pool import ALWAYS_ON
from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.recording import Recording
from poolwright.replay.verdict.standings import Results, Standing
from poolwright.report.style import (
    BLUE,
    BROWN,
    INK,
    PALE,
    RED,
    RIVAL_COLOURS,
    SILVER,
    SKY,
    label,
    legend_above,
)

WIDTH = 9.6
_TICKS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]  # from years apart down to seconds
_ROUND_TICKS = ["%Y", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
_WASTES = (
    ("idle_cost", "Idle and booting servers", SILVER),
    ("lost_margin", "Jobs turned away", BROWN),
    ("penalties", "Penalties", RED),
    ("wait_costs", "Waiting", RED),
    ("extra_start_costs", "Starts", INK),
)


def waste(results: Results) -> Figure:
    one_pool = results.scenario.settings.pool is not None
    # For one pool, the waste of always-on would dwarf the other bars.
    standings = [
        standing for standing in results.standings if not one_pool or standing.name != ALWAYS_ON
    ]
    standings = standings or list(results.standings)
    figure = Figure((WIDTH, 0.9 + 0.28 * len(standings)))
    axes, names = figure.subplots(), [results.title_of(standing) for standing in standings]
    right, left = np.zeros(len(names)), np.zeros(len(names))
    for part, title, colour in _WASTES:
        amounts = np.array([standing.mean(part) for standing in standings])
        if amounts.any():  # a negative price or margin gives a bar to the left of 0
            axes.barh(names, amounts, 0.7, np.where(amounts < 0, left, right), color=colour)
            axes.containers[-1].set_label("Refusals" if one_pool and part == "penalties" else title)
            right, left = right + amounts.clip(min=0), left + amounts.clip(max=0)
    for row, (standing, end) in enumerate(zip(standings, right, strict=True)):
        total = results.money(standing.mean("waste"))
        axes.annotate(total, (end, row), (4, 0), textcoords="offset points", va="center")
    axes.set_ylim(len(names) - 0.5, -0.5)
    axes.margins(x=0.08)
    axes.grid(False, axis="y")
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
    if axes.containers:
        legend_above(axes)
    return figure


def pools(scenario: Scenario, recording: Recording) -> Figure:
    """Demand above; busy and pool sizes below; and the price, where it changes."""
    settings, prices, means = scenario.settings, scenario.prices, recording.means()
    heights = [1.7, 2.5] if prices is None else [1.7, 2.5, 1.2]
    figure = Figure((WIDTH, sum(heights)))
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    days, slots = in_days(recording.edges), settings.farm.slots_per_server
    lower, upper = settings.pool_names
    for axes, kind, noun in ((panels[0], "arrivals", "jobs"), (panels[1], "servers", "pool")):
        first, second = (means[settings.key(name, kind)] for name in (lower, upper))
        axes.stairs(first + second, days, fill=True, color=PALE, label=f"{upper.title()} {noun}")
        axes.stairs(first, days, fill=True, color=BLUE, label=f"{lower.title()} {noun}")
    panels[1].plot(days[1:], means["busy"] / slots, color=INK, linewidth=1, label="Busy")
    label(panels[0], "Arrivals an hour")
    label(panels[1], "Servers")
    if prices is not None:
        fixed = settings.energy.price_per_kwh
        per_kwh = [mean_price(prices, *span, fixed)[0] for span in pairwise(recording.edges)]
        panels[2].stairs(per_kwh, days, baseline=None, color=RED, linewidth=1.3)
        label(panels[2], "Price per kWh", legend=False)
    date_axis(panels[-1], scenario.workload.demand.zone)
    return figure


def cumulative(results: Results, shown: list[Standing]) -> Figure:
    """The totals; and beside them the lead over the last one shown, which the totals hide."""
    figure = Figure((WIDTH, 3.2))
    panels = figure.subplots(1, min(len(shown), 2), squeeze=False)[0]
    days = in_days(shown[0].outcomes[0].periods)
    totals = [
        np.append(0, np.mean([run.net_by_period for run in standing.outcomes], axis=0).cumsum())
        for standing in shown
    ]
    blues = cycle((BLUE, SKY, PALE))
    colours = [RIVAL_COLOURS.get(standing.name) or next(blues) for standing in shown]
    for axes, base, title in zip(
        panels, (0, totals[-1]), ("Net revenue", f"Ahead of {shown[-1].name}"), strict=False
    ):
        for standing, total, colour in zip(shown, totals, colours, strict=True):
            line = "--" if standing.is_rival else "-"
            axes.plot(days, total - base, line, color=colour, label=results.title_of(standing))
        label(axes, title, legend=False)
        date_axis(axes, results.scenario.workload.demand.zone, most=6)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper left", ncols=5)
    return figure


def forecast(scenario: Scenario, recording: Recording) -> Figure:
    figure, means = Figure((WIDTH, 2.6)), recording.means()
    axes, days = figure.subplots(), in_days(recording.edges)
    settings = scenario.settings
    actual = np.sum([means[settings.key(name, "arrivals")] for name in settings.pool_names], axis=0)
    axes.stairs(actual, days, fill=True, color=PALE, label="Actual")
    axes.stairs(means["forecast"], days, baseline=None, color=RED, linewidth=1, label="Forecast")
    label(axes, "Arrivals an hour")
    date_axis(axes, scenario.workload.demand.zone)
    return figure


def in_days(times: Array) -> Array:
    """Matplotlib counts days from 1970."""
    return times / 86400


def date_axis(axes: Axes, zone: tzinfo, most: int = 12) -> None:
    locator = AutoDateLocator(zone, minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    # No offset in the corner: it would name the last month, as if it were the only one.
    formatter = ConciseDateFormatter(  # type: ignore[no-untyped-call]
        locator, zone, formats=_TICKS, zero_formats=_ROUND_TICKS, show_offset=False
    )
    axes.xaxis.set_major_formatter(formatter)
