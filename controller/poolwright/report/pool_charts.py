"""The charts that only a replay of one pool has."""

from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from poolwright.replay.simulator.scenario import Scenario
from poolwright.replay.verdict.real import real_figures
from poolwright.replay.verdict.recording import Recording
from poolwright.replay.verdict.standings import Results
from poolwright.replay.verdict.tables import REAL
from poolwright.report.replay_charts import WIDTH, date_axis, in_days
from poolwright.report.style import BLUE, GREEN, GREY, INK, ORANGE, PALE, PINK, RED, label

_COLOURS = {"stock": ORANGE, "tuned": GREEN, "scheduled": PINK}
# Curves often share a point, so each has its own side for its numbers.
_SIDES = {"stock": (8, 5), "tuned": (-3, 9), "scheduled": (9, -9)}


def delay_figure(scenario: Scenario) -> str:
    """What the curve sets against the bill."""
    by_share = scenario.terms.refuses or scenario.terms.goal_share is not None
    return "late_share" if by_share else "mean_wait_seconds"


def curve(results: Results) -> Figure:
    """The points carry their numbers in the table of settings."""
    scenario, figure = results.scenario, Figure((WIDTH, 4.4))
    axes, delay = figure.subplots(), delay_figure(scenario)
    for each in results.curves:
        colour, own = _COLOURS.get(each.name, BLUE), each.outcomes[0].accounts
        points = [(getattr(point.accounts, delay), point.accounts.bill) for point in each.curve]
        line, width = ("o--", 1.2) if each.is_rival else ("o-", 2.2)
        axes.plot(*zip(*points, strict=True), line, color=colour, lw=width, ms=5, label=each.title)
        axes.plot(getattr(own, delay), own.bill, "o", color=colour, ms=11, mfc="none")
        offset = _SIDES.get(each.name, (-13, -12))
        for number, point in enumerate(points, 1):
            axes.annotate(str(number), point, offset, textcoords="offset points", color=colour)
    real = real_figures(scenario).known()
    if "bill" in real and delay in real:
        axes.plot(real[delay], real["bill"], "*", color=INK, ms=14, label=REAL)
    elif delay in real:
        axes.axvline(real[delay], color=INK, lw=1, label=REAL)
    if scenario.terms.goal_share is not None:
        axes.axvline(scenario.terms.allowed_late_share, color=GREY, ls=":", label="goal")
    if delay == "late_share":
        axes.xaxis.set_major_formatter(PercentFormatter(1))
        axes.set_xlabel("Jobs refused" if scenario.terms.refuses else "Jobs late")
    else:
        axes.set_xlabel("Mean wait, in seconds")
    axes.margins(x=0.05, y=0.08)
    label(axes, "Bill")
    return figure


def pool(scenario: Scenario, recording: Recording) -> Figure:
    """Arrivals above; the servers, the busy ones and the waiting jobs below."""
    figure, means, days = Figure((WIDTH, 4.2)), recording.means(), in_days(recording.edges)
    above, below = figure.subplots(2, sharex=True, height_ratios=(1.6, 2.6))
    above.stairs(means["arrivals"], days, fill=True, color=BLUE)
    busy = means["busy"] / scenario.settings.farm.slots_per_server
    single_use = scenario.terms.single_use
    servers = means["servers"] + busy * single_use
    below.stairs(servers, days, fill=True, color=PALE, label="Spares" if single_use else "Pool")
    below.stairs(busy, days, fill=True, color=BLUE, label="Busy")
    if not scenario.terms.refuses:
        below.stairs(means["waiting"], days, baseline=None, color=RED, label="Waiting jobs")
    label(above, "Arrivals an hour", legend=False)
    label(below, "Servers")
    date_axis(below, scenario.workload.demand.zone)
    return figure
