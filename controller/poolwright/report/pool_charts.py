"""The charts that only a replay of one pool has."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.recording import Recording
from poolwright.replay.verdict.standings import Results
from poolwright.replay.verdict.tables import REAL
from poolwright.report.replay_charts import WIDTH, date_axis, in_days
from poolwright.report.style import BLUE, GREY, INK, PALE, RED, RIVAL_COLOURS, label

_NUMBER_SIZE = 11  # points; a digit fits in a square of this side
_DIRECTIONS = (1, 1), (-1, -1), (1, 0), (0, 1), (-1, 0), (0, -1), (1, -1), (-1, 1)

_Numbered = tuple[tuple[float, float], int, str]  # a point, its number and its colour


def curve(results: Results) -> Figure:
    """Draw the bill against the delay. Each point has the number of its row in the table."""
    scenario, figure = results.scenario, Figure((WIDTH, 4.4))
    axes, real, baseline = figure.subplots(), results.real.comparable, results.baseline
    delay = baseline.delay if baseline else scenario.terms.delay_figure
    numbered: list[_Numbered] = []
    for standing in results.curves:
        colour, own = RIVAL_COLOURS.get(standing.name, BLUE), standing.outcomes[0].accounts
        points = [(getattr(point.accounts, delay), point.accounts.bill) for point in standing.curve]
        line, width = ("o--", 1.2) if standing.is_rival else ("o-", 2.2)
        title = results.title_of(standing)
        axes.plot(*zip(*points, strict=True), line, color=colour, lw=width, ms=5, label=title)
        axes.plot(getattr(own, delay), own.bill, "o", color=colour, ms=11, mfc="none")
        numbered += [(point, number, colour) for number, point in enumerate(points, 1)]
    if "bill" in real and delay in real:
        axes.plot(real[delay], real["bill"], "*", color=INK, ms=14, label=REAL)
    elif delay in real:
        axes.axvline(real[delay], color=INK, lw=1, label=REAL)
    if scenario.terms.goal_share is not None and delay == "late_share":
        axes.axvline(scenario.terms.allowed_late_share, color=GREY, ls=":", label="goal")
    if delay == "late_share":
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("Jobs refused" if scenario.terms.refuses else "Jobs late")
    else:
        axes.set_xlabel("Mean wait, in seconds")
    axes.margins(x=0.05, y=0.08)
    label(axes, "Bill")
    figure.draw_without_rendering()  # this lays it out, so that places on the page are known
    _write_numbers(axes, numbered, 72 / figure.dpi)
    return figure


def _write_numbers(axes: Axes, numbered: list[_Numbered], points_per_pixel: float) -> None:
    """Each number takes the nearest place that covers no marker and no other number."""
    markers = np.vstack([line.get_xydata() for line in axes.lines])
    taken = axes.transData.transform(markers) * points_per_pixel
    offsets = _NUMBER_SIZE * np.concatenate([np.multiply(_DIRECTIONS, n) for n in range(1, 6)])
    for point, number, colour in numbered:
        places = axes.transData.transform(point) * points_per_pixel + offsets
        room = np.abs(places[:, None] - taken).max(axis=2).min(axis=1)
        best = int(np.argmax(room.clip(max=0.99 * _NUMBER_SIZE)))
        taken = np.vstack([taken, places[best]])
        is_far = best >= len(_DIRECTIONS)
        axes.annotate(
            str(number),
            point,
            offsets[best],
            textcoords="offset points",
            color=colour,
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.5} if is_far else None,
            in_layout=False,
        )


def pool(scenario: Scenario, recording: Recording) -> Figure:
    """Arrivals above; the servers, the busy ones and the waiting jobs below."""
    figure, means, days = Figure((WIDTH, 4.2)), recording.means(), in_days(recording.edges)
    above, below = figure.subplots(2, sharex=True, height_ratios=(1.6, 2.6))
    above.stairs(means["arrivals"], days, fill=True, color=BLUE)
    busy = means["busy"] / scenario.settings.farm.slots_per_server
    single_use = scenario.terms.single_use
    servers = means["servers"] + busy if single_use else means["servers"]
    below.stairs(servers, days, fill=True, color=PALE, label="Spares" if single_use else "Pool")
    below.stairs(busy, days, fill=True, color=BLUE, label="Busy")
    if not scenario.terms.refuses:
        below.stairs(means["waiting"], days, baseline=None, color=RED, label="Waiting jobs")
    label(above, "Arrivals an hour", legend=False)
    label(below, "Servers")
    date_axis(below, scenario.workload.demand.zone)
    return figure
