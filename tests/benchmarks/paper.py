"""The paper's three experiments. Draws the pictures of docs/paper.md, and prints its tables."""

import argparse
from dataclasses import replace
from pathlib import Path

from poolwright import Settings
from poolwright.cli.output import print_table
from poolwright.model.types import Loads
from poolwright.policies.rules import RULES
from poolwright.replay.contest import Contest
from poolwright.replay.verdict import summary
from poolwright.report import replay_charts
from poolwright.report.style import look
from poolwright.report.sweep_chart import save_sweep
from poolwright.sweep import sweep
from tests.benchmarks.scenarios import WIKIPEDIA, scenario, wikipedia
from tests.support.environment import ROOT

SEEDS = (1, 2, 3)
SWEEPS = {
    "penalty": "premium.penalty_per_rejection=0:5:0.025",
    "price": "energy.price_per_kwh=0:4:0.02",
}


def draw_sweeps(folder):
    for name, text in SWEEPS.items():
        save_sweep(sweep(Settings(), text, Loads(300, 250)), folder / f"paper-{name}.png")


def draw_month(folder, trace):
    played = scenario("slow", wikipedia(trace))
    results = Contest(played, list(RULES), SEEDS, charted=True).run()
    print(*summary.method(results), sep="\n")
    print_table(summary.table(results))
    apart = Contest(replace(played, spills=False), ["isolated"], SEEDS).run()
    print("With a dispatcher that does not spill:")
    print_table(summary.table(apart))
    optimal = next(each for each in results.standings if each.name == "optimal")
    with look():
        replay_charts.waste(results).savefig(folder / "paper-month-waste.png")
        replay_charts.pools(played, optimal.recordings[0]).savefig(folder / "paper-month.png")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trace", type=Path, default=WIKIPEDIA, help="the Wikipedia month")
    parser.add_argument("--folder", type=Path, default=ROOT / "docs" / "images")
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    draw_sweeps(given.folder)
    if not given.trace.exists():
        raise SystemExit(f"drew the sweeps; the month needs {given.trace}: see docs/paper.md")
    draw_month(given.folder, given.trace)
