"""Prints the README's table and draws its picture, with the defaults that we ship."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

from poolwright import Settings
from poolwright.report.style import BLUE, GREY, ORANGE, legend_above, look
from tests.benchmarks.everyday import tuned
from tests.support.environment import ROOT
from tests.support.everyday import clock, demand_of, heaps, shipped
from tests.support.replays import accounts_of, real_jobs

ARC = Settings(preset={"name": "arc", "scale_set": "any"}).control.min_write_interval
CASES = {
    "GPU training jobs": lambda: shipped(real_jobs("gpu"), "3m", 8),
    "CI jobs, queued": lambda: shipped(real_jobs("ci"), "3m", 8),
    "CI jobs, ARC preset": lambda: shipped(
        real_jobs("ci"), "3m", 8, kind="warm", changes={"control.min_write_interval": ARC}
    ),
    "Backlogs that can wait": lambda: shipped(demand_of(heaps()), "1m", 0.004),
    "An hourly batch": lambda: shipped(demand_of(clock()), "3m", 8),
}


def accounts(name):
    scenario = CASES[name]()
    return [*tuned(scenario), accounts_of(scenario)]


def draw(table):
    shares, rows = 100 * table / table[:, :1], np.arange(len(table))
    bars = (
        ("stock, tuned in hindsight", GREY),
        ("scheduled, tuned in hindsight", ORANGE),
        ("Poolwright, untuned", BLUE),
    )
    with look():
        figure = Figure(figsize=(10.5, 4))
        axes = figure.subplots()
        for index, (label, colour) in enumerate(bars):
            drawn = axes.barh(rows + 0.27 * (index - 1), shares[:, index], 0.25, color=colour)
            drawn.set_label(label)
            axes.bar_label(drawn, fmt="%.0f%%", padding=3, fontsize=8)
        axes.set_yticks(rows, CASES)
        axes.set(xlim=(0, 112), xlabel="Simulated waste, against the stock rule's. Less is better")
        axes.invert_yaxis()
        axes.grid(False)
        legend_above(axes)
        figure.savefig(ROOT / "docs" / "images" / "headline.png")


if __name__ == "__main__":
    with ProcessPoolExecutor() as pool:
        results = list(pool.map(accounts, CASES))
    print("Bill, mean wait and waste of: stock | scheduled | Poolwright")
    for name, row in zip(CASES, results, strict=True):
        cells = (f"{a.bill:,.0f}, {a.mean_wait_seconds:,.1f} s, {a.waste:,.0f}" for a in row)
        print(name, *cells, sep=" | ")
    draw(np.array([[each.waste for each in row] for row in results]))
