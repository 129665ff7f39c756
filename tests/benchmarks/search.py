"""The global search, against exhaustive search on 1,000 servers and hill climbing on a million."""

import time

from poolwright import Settings, plan

PENALTIES = (0.2, 5)  # the optimum is one shared pool, and two pools


def _timed(servers, penalty, search, repeats):
    """The least processor seconds of one plan at the paper's load, and its net revenue."""
    settings = Settings(
        farm={"servers": servers},
        premium={"penalty_per_rejection": penalty},
        control={"search": search},
    )
    runs = []
    for _ in range(repeats):
        began = time.process_time()
        found = plan(settings, 0.3 * servers, 0.25 * servers)
        runs.append(time.process_time() - began)
    return min(runs), found.net_revenue_per_hour


def measure() -> list[tuple[str, str, str, str, bool]]:
    rows = []
    for penalty in PENALTIES:
        exhaustive, best = _timed(1000, penalty, "exhaustive", 5)
        small, net = _timed(1000, penalty, "global", 100)
        large, large_net = _timed(10**6, penalty, "global", 20)
        _, climbed = _timed(10**6, penalty, "hill-climb", 1)
        rows += [
            (
                f"Optimum, 1,000 servers, penalty {penalty}",
                f"exhaustive, {exhaustive * 1000:.0f} ms",
                f"{small * 1000:.1f} ms, {exhaustive / small:.0f}x; net off by {best - net:.1g}",
                "50x, the same net to 1e-9",
                exhaustive >= 50 * small and abs(best - net) <= 1e-9,
            ),
            (
                f"Optimum, 1,000,000 servers, penalty {penalty}",
                f"1,000 servers, {small * 1000:.1f} ms",
                f"{large * 1000:.1f} ms, {large / small:.1f}x; "
                f"{large_net - climbed:+.2g} an hour on hill climbing",
                "at most 20x, never worse",
                large <= 20 * small and large_net >= climbed - 1e-9,
            ),
        ]
    return rows


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
