"""Our rivals and `optimal`, against the waste that an independent simulator found for them.

A rival that is weaker here than there would flatter Poolwright. With the argument `one-pool`,
only those rivals are measured.
"""

import sys

from poolwright.replay.contest import Contest
from poolwright.replay.rivals.one_pool import POOL_RIVALS
from tests.benchmarks.scenarios import DEMANDS, scenario
from tests.support.replays import accounts_of, real_scenario, reference_rivals

SEEDS = (1, 2, 3)  # the rivals are tuned on the first
REFERENCE = {
    ("slow", "Wikipedia"): {"static": 2076, "buffer": 1281, "hpa": 1321, "optimal": 1199},
    ("slow", "bikes"): {"static": 4808, "buffer": 3432, "hpa": 4903, "optimal": 3753},
    ("strict", "Wikipedia"): {"static": 3714, "buffer": 1929, "hpa": 1974, "optimal": 1901},
    ("strict", "bikes"): {"static": 7639, "buffer": 4573, "hpa": 8914, "optimal": 20169},
    ("fast", "Wikipedia"): {"buffer": 485, "hpa": 486, "hpa-stock": 1288},
    ("fast", "bikes"): {"buffer": 702, "hpa": 984, "hpa-stock": 1389},
}
# The reference tuned the smoothing too. It states the slow regime's constants, used here for both.
_SMOOTHING = {"control.level_smoothing": 0.7, "control.trend_smoothing": 0.05}


def one_pool():
    """On ci and gpu nothing is random, so the same knobs must give the very same figures."""
    reference = reference_rivals()
    for case in dict.fromkeys(case for case, _ in reference):
        played = real_scenario(*case.split("/"))
        tuned = {each.name: each for each in Contest(played, POOL_RIVALS, [1]).run().standings}
        for name in POOL_RIVALS:
            knobs, theirs = reference[case, name]
            ours, expected = accounts_of(played, name, knobs), theirs["waste"]
            is_exact = played.workload.is_exact
            agrees = all(abs(getattr(ours, key) - value) < 1e-4 for key, value in theirs.items())
            found = tuned[name].mean("waste")
            yield (
                f"Waste of {name}, {case}",
                f"{expected:,.0f}",
                f"{ours.waste:,.0f} with its knobs; tuned, {found / expected - 1:+.1%}",
                f"{'the same' if is_exact else 'within 5%'}; tuned, at most 1% more than that",
                (agrees if is_exact else abs(ours.waste / expected - 1) < 0.05)
                and found <= 1.01 * ours.waste,
            )


def measure() -> list[tuple[str, str, str, str, bool]]:
    return [*one_pool(), *two_pools()]


def two_pools():
    rows = []
    for (regime, trace), reference in REFERENCE.items():
        played = scenario(regime, DEMANDS[trace](), _SMOOTHING | {"control.early_decisions": False})
        tuned = Contest(played, list(reference), SEEDS, tune=True).run()
        untuned = Contest(played, [name for name in reference if name != "optimal"], SEEDS).run()
        by_rule = {each.name: each.mean("waste") for each in untuned.standings}
        for each in tuned.standings:
            waste, expected = each.mean("waste"), reference[each.name]
            ratio = waste / expected
            aside = f"; untuned {by_rule[each.name]:,.0f}" if each.is_rival else ""
            rows.append(
                (
                    f"Waste of {each.name}, {regime} {trace}",
                    f"{expected:,}",
                    f"{waste:,.0f} ({ratio - 1:+.0%}){aside}",
                    "at most 10% more" if each.is_rival else "within 10%",
                    ratio <= 1.1 and (each.is_rival or ratio >= 0.9),
                )
            )
    return rows


if __name__ == "__main__":
    for row in one_pool() if sys.argv[1:] == ["one-pool"] else measure():
        print(*row, sep=" | ", flush=True)
