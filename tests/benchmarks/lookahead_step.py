"""The time of one `lookahead` step, beside exhaustive search and as the history grows."""

import math
import time
from statistics import median

import numpy as np

from poolwright import Settings, plan
from tests.support.feeding import Feed

_ROUNDS, _STEPS = 7, 100


def _stepper(penalty, history):
    """Returns a function that takes some steps, and gives the processor seconds of one."""
    feed = Feed(control={"policy": "lookahead"}, premium={"penalty_per_rejection": penalty})
    random = np.random.default_rng(0)

    def observation():
        level = 1 + 0.2 * math.sin(feed.now.hour / 24 * math.tau)
        premium, basic, own, rest = random.poisson(level * np.array([240, 200, 300, 250])).tolist()
        own, rest = (own, rest) if penalty > 1 else (0, own + rest)
        return feed.observation(premium, basic, premium_busy=own, basic_busy=rest)

    for _ in range(history):
        feed.controller.learn(observation())

    def timed():
        observations = [observation() for _ in range(_STEPS)]
        began = time.process_time()
        for each in observations:
            feed.controller.step(each)
        return (time.process_time() - began) / _STEPS

    return timed


def _exhaustive():
    settings = Settings(control={"search": "exhaustive"})
    began = time.process_time()
    plan(settings, 300, 250)
    return time.process_time() - began


def measure():
    timers = (_exhaustive, _stepper(0.2, 500), _stepper(2, 500), _stepper(0.2, 20_000))
    rounds = [[timer() for timer in timers] for _ in range(_ROUNDS)]  # in turn, since times drift
    exhaustive, shared, split, old = (median(times) for times in zip(*rounds, strict=True))
    rows = [
        (
            f"One lookahead step, 1,000 servers, {layout}",
            f"exhaustive, {exhaustive * 1000:.0f} ms",
            f"{step * 1000:.2f} ms, {exhaustive / step:.0f}x",
            "50x",
            exhaustive >= 50 * step,
        )
        for layout, step in (("one shared pool", shared), ("both pools", split))
    ]
    flat = (
        "One lookahead step after 20,000 epochs",
        f"after 500, {shared * 1000:.2f} ms",
        f"{old * 1000:.2f} ms, {old / shared:.2f}x",
        "flat",
        old <= 1.2 * shared,
    )
    return [*rows, flat]


if __name__ == "__main__":
    for row in measure():
        print(*row, sep=" | ")
