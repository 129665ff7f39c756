"""How much replay's rivals gain from having no limit on a step up.

The real HPA grows to at most twice the pool, or 4, in one step. Each rival gets the knobs that
replay gives it, and runs with and without that limit. Tuning with the limit could win some back.
"""

import sys
from unittest.mock import patch

from poolwright.replay.contest import Contest
from poolwright.replay.rivals import one_pool, two_pools
from poolwright.replay.rivals.rules import stabilised
from tests.benchmarks.scenarios import DEMANDS, scenario
from tests.support.replays import accounts_of, real_scenario


def stabilised_with_step_limit(recent, now, window, wanted, size):
    """tests/kubernetes/test_hpa.py holds this to the real HPA, which goes on growing towards the
    most that was wanted within the window."""
    return min(stabilised(recent, now, window, wanted, sys.maxsize), max(2 * size, 4))


def cases():
    for kind in ("queue", "refuse"):
        for trace in ("ci", "gpu", "bikes"):
            yield f"{kind} {trace}", real_scenario(kind, trace), ["stock", "scheduled"]
    for trace, demand in DEMANDS.items():
        yield f"fast {trace}", scenario("fast", demand()), ["hpa-stock"]


def measure():
    for label, played, names in cases():
        for standing in Contest(played, names, [1]).run().standings:
            free = accounts_of(played, standing.name, standing.knobs).waste
            with (
                patch.object(one_pool, "stabilised", stabilised_with_step_limit),
                patch.object(two_pools, "stabilised", stabilised_with_step_limit),
            ):
                limited = accounts_of(played, standing.name, standing.knobs).waste
            yield (
                label,
                standing.name,
                f"{free:,.0f}",
                f"{limited:,.0f}",
                f"{limited / free - 1:+.1%}",
            )


if __name__ == "__main__":
    print("Case", "Rival", "Waste", "With the limit", "Change", sep=" | ")
    for row in measure():
        print(*row, sep=" | ", flush=True)
