"""Generated demand: a daily cycle with holidays, flash crowds or bursty noise on top."""

import numpy as np

from poolwright.traces.demand import Demand

MONDAY = 1_735_516_800  # 2024-12-30, 00:00 UTC
DAY, STEP = 86400, 300


def generated(kind, seed=0, days=28, load=300, job_seconds=9000):
    """`kind` is cycle, holidays, flash, bursty, jumps or steps; `load` is the mean in erlangs."""
    random = np.random.default_rng(seed)
    times = np.arange(0, days * DAY, STEP, dtype=float)
    day, hour = (times // DAY).astype(int), times % DAY / 3600
    days_off = np.arange(days) % 7 >= 5
    if kind == "holidays":
        days_off |= random.random(days) < 0.2
    swing = np.cos(2 * np.pi * (hour - 14) / 24)
    rate = np.where(days_off[day], 0.6 + 0.2 * swing, 1 + 0.6 * swing)
    if kind == "flash":
        for begins in random.uniform(0, days * DAY, days // 3):
            height, fades = random.uniform(1, 3), random.uniform(1, 4) * 3600
            rate += (times >= begins) * height * np.exp(-np.abs(times - begins) / fades)
    if kind == "bursty":
        fading = np.exp(-np.arange(60) * STEP / 1800)
        noise = np.convolve(random.standard_normal(len(times) + 59), fading, "valid")
        rate *= np.exp(0.4 * noise / noise.std())
    if kind == "jumps":  # several-fold at random, every five minutes, with no cycle
        rate = random.lognormal(0, 1, len(times))
    if kind == "steps":  # threefold, every few hours
        rate = 1 + 2 * (np.cumsum(random.random(len(times)) < STEP / (3 * 3600)) % 2)
    arrivals = rate / rate.mean() * load / job_seconds * STEP
    return Demand(
        MONDAY + times,
        MONDAY + times + STEP,
        {"premium": 0.55 * arrivals, "basic": 0.45 * arrivals},
    )
