"""Prints the README's table and draws its picture, from the two real job logs."""

from concurrent.futures import ProcessPoolExecutor

import numpy as np
from matplotlib.figure import Figure

from poolwright import Settings
from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.report.style import BLUE, GREY, ORANGE, legend_above, look
from tests.support.environment import ROOT
from tests.support.replays import accounts_of, real_scenario, reference_rivals

RIVALS = "stock", "scheduled"
ARC = Settings(preset={"name": "arc", "scale_set": "any"}).control.min_write_interval
CASES = {
    "CI jobs, queued": ("queue", "ci", {}),
    "CI jobs, refused when full": ("refuse", "ci", {}),
    "CI jobs, single use": ("warm", "ci", {}),
    "CI jobs, single use, ARC preset": ("warm", "ci", {"control.min_write_interval": ARC}),
    "GPU jobs, queued": ("queue", "gpu", {}),
    "GPU jobs, refused when full": ("refuse", "gpu", {}),
    "GPU jobs, single use": ("warm", "gpu", {}),
}


def wastes(case):
    """Each rival gets the better of its two sets of knobs: the recorded one, and replay's own."""
    kind, log, changes = case
    scenario = real_scenario(kind, log)
    tuner = PoolTuner(scenario, seed=1)
    tuner.search(RIVALS, scenario.terms)
    found = []
    for rival in RIVALS:
        recorded = reference_rivals()[f"{kind}/{log}", rival][0]
        choices = recorded, tuner.best(rival, scenario.terms)._asdict()
        found.append(min(accounts_of(scenario, rival, knobs).waste for knobs in choices))
    return [*found, accounts_of(real_scenario(kind, log, changes)).waste]


def draw(table):
    shares, rows = 100 * table / table[:, :1], np.arange(len(table))
    bars = (
        ("stock, tuned in hindsight", GREY),
        ("scheduled, tuned in hindsight", ORANGE),
        ("Poolwright, untuned", BLUE),
    )
    with look():
        figure = Figure(figsize=(10.5, 5))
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
        table = np.array(list(pool.map(wastes, CASES.values())))
    print("| Pool | Stock | Scheduled | Poolwright | Against stock | Against scheduled |")
    for name, (stock, scheduled, ours) in zip(CASES, table, strict=True):
        changes = f"{ours / stock - 1:+.0%} | {ours / scheduled - 1:+.0%}"
        print(f"| {name} | {stock:,.0f} | {scheduled:,.0f} | {ours:,.0f} | {changes} |")
    draw(table)
