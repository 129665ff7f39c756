"""Draws the picture of docs/lookahead.md, on generated demand."""

import numpy as np
from matplotlib.figure import Figure

from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from poolwright.report.style import BLUE, INK, ORANGE, look
from tests.benchmarks.scenarios import scenario
from tests.support.environment import ROOT
from tests.support.generated import MONDAY, generated

_DAY = 15  # a Tuesday, after two weeks of learning
_STEP = 300


def _play(played, policy):
    """The hours of that day at which it decided, its sizes, and its waste."""
    rows = []

    def watch(window, _, move):
        rows.append(((window.end - MONDAY) / 3600 - 24 * _DAY, sum(move.sizes)))

    accounts = simulate(played, ControllerScaler(played, policy), 1, watch).accounts
    return *np.array(rows).T, accounts.waste


def _running(played, hours):
    """The jobs that would run if none were refused."""
    times = MONDAY + 3600 * (24 * _DAY + hours)
    return sum(
        np.searchsorted(jobs.times, times) - np.searchsorted(np.sort(jobs.ends), times)
        for jobs in played.workload.batches(1)
    )


if __name__ == "__main__":
    played = scenario("slow", generated("cycle", days=_DAY + 2))
    with look():
        figure = Figure(figsize=(8, 3.6))
        axes, hours = figure.subplots(), np.arange(0, 24, _STEP / 3600)
        axes.plot(hours, _running(played, hours), color=INK, label="jobs that want a server")
        for policy, colour in (("optimal", ORANGE), ("lookahead", BLUE)):
            decided, sizes, waste = _play(played, policy)
            axes.step(decided, sizes, where="post", color=colour, lw=2, label=f"{policy}: servers")
            print(policy, f"wastes {waste:.0f}")
        axes.set(xlim=(0, 24), xticks=range(0, 25, 4), xlabel="hour of the day", ylim=(0, None))
        axes.set_ylabel("servers")
        axes.legend(loc="lower right")
        figure.savefig(ROOT / "docs" / "images" / "lookahead-day.png")
