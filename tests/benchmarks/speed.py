"""Every figure of speed and memory, beside its baseline, as a Markdown table."""

from tests.benchmarks import daemon, lookahead_step, reading, replay, search

if __name__ == "__main__":
    print("| Work | Baseline | Poolwright | Aim | Met |\n|---|---|---|---|---|")
    for benchmark in (search, lookahead_step, replay, reading, daemon):
        for *cells, met in benchmark.measure():
            print("|", " | ".join([*cells, "yes" if met else "**no**"]), "|", flush=True)
