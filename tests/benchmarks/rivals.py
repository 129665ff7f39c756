"""Our rivals and `optimal`, against the waste that an independent simulator found for them.

A rival that is weaker here than there would flatter Poolwright.
"""

from poolwright.replay.contest import Contest
from tests.benchmarks.scenarios import DEMANDS, scenario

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


def measure() -> list[tuple[str, str, str, str, bool]]:
    rows = []
    for (regime, trace), reference in REFERENCE.items():
        played = scenario(regime, DEMANDS[trace](), _SMOOTHING)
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
    for row in measure():
        print(*row, sep=" | ")
