"""The waste of `lookahead` beside the best rival tuned in hindsight.

Name groups of cases as arguments; with none, it runs the table.
"""

import sys

from poolwright.replay.contest import Contest
from tests.benchmarks.lookahead_cases import GROUPS

# The most that lookahead may waste, as a share of the best rival's waste. Elsewhere it is 1.
REACH = {
    "slow Wikipedia": 0.74,
    "slow bikes": 0.52,
    "strict Wikipedia": 0.70,
    "strict bikes": 0.60,
    "fast bikes": 0.65,
}


def measure(group="table"):
    for name, case in GROUPS[group].items():
        played, fast = case(), "fast" in name
        if not played.reports_busy:
            rivals = ["optimal"]  # the others cannot work without the count
        elif fast:
            rivals = ["buffer", "hpa"]
        else:
            rivals = ["static", "buffer", "hpa", "optimal", "isolated"]
        seeds = (1,) if fast and group != "table" else (1, 2, 3)
        standings = Contest(played, ["lookahead", *rivals], seeds, tune=True).run().standings
        waste = {each.name: each.mean("waste") for each in standings}
        best, reach = min(rivals, key=waste.get), REACH.get(name, 1)
        ratio = waste["lookahead"] / waste[best]
        yield (
            name,
            f"{waste[best]:,.0f} ({best})",
            f"{waste['lookahead']:,.0f} ({ratio:.2f})",
            f"{reach:.2f}",
            ratio <= reach,
        )


if __name__ == "__main__":
    for group in sys.argv[1:] or ["table"]:
        for row in measure(group):
            print(*row, sep=" | ", flush=True)
