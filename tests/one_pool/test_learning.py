import numpy as np
import pytest
from scipy.special import expit

from poolwright.forecast.activity import Activity
from poolwright.forecast.tail import TailRegression
from poolwright.policies.one_pool.late_jobs import late_jobs

MONDAY, HOUR, DAY = 4 * 86400, 3600, 86400


def test_the_regression_finds_the_weights_that_made_the_outcomes():
    random, true = np.random.default_rng(1), np.array([0.3, -2, 0.8])
    regression = TailRegression.start(3)
    for _ in range(2000):
        features = random.normal(size=(3, 20))
        features[1] = 1
        regression.learn(features, 1.0 * (random.random(20) < expit(true @ features)), 20)
    assert regression.weights == pytest.approx(true, abs=0.1)


def test_activity_learns_office_hours():
    activity = Activity()
    for time in range(MONDAY, MONDAY + 14 * DAY, 600):
        activity.add(time, 600, 8 <= time % DAY / HOUR < 18 and (time - MONDAY) // DAY % 7 < 5)
    noon, night, saturday = (activity.log_ratios(MONDAY + h * HOUR)[0] for h in (13, 1, 133))
    assert noon == pytest.approx(np.log(168 / 50), abs=0.15)
    assert night < -2 and saturday < -1


@pytest.mark.parametrize("within", [0, 30, 100, 130])
@pytest.mark.parametrize("polls", [1, 4])
def test_the_waiting_gauge_shows_how_many_jobs_were_late(within, polls):
    """With 10 spares and a boot of 3m, a job waits for the boot that the tenth before it began."""
    times = np.cumsum(np.random.default_rng(2).exponential(20, 30_000))
    starts = np.maximum(times, np.append(np.zeros(10), times[:-10] + 180))
    late = (starts - times > within).sum()
    # An epoch's arrivals are spread evenly over its polls, which at a limit of 0 misses a tenth.
    error = 0.12 if (polls, within) == (4, 0) else 0.05
    assert late_by_gauge(times, starts, within, polls) == pytest.approx(late, rel=error, abs=5)


def test_late_jobs_are_seen_though_the_queue_is_short_at_the_end_of_each_epoch():
    """Servers become ready 52 s into each minute, so half of the jobs wait for over 30 s."""
    times = np.arange(0.25, 3600, 0.5)
    starts = np.ceil((times + 8) / 60) * 60 - 8
    assert late_by_gauge(times, starts, 30, polls=1) < 0.01 * len(times)
    assert late_by_gauge(times, starts, 30, polls=4) == pytest.approx(len(times) / 2, rel=0.1)


def late_by_gauge(times, starts, within, polls):
    edges = np.arange(0, times[-1], 60 / polls)
    arrived = np.searchsorted(times, edges)
    waiting, counts = arrived - np.searchsorted(starts, edges), np.diff(arrived[::polls])
    queues = (waiting[n * polls + 1 : (n + 1) * polls + 1] for n in range(len(counts)))
    return sum(late_jobs(queue, counts[n::-1], within / 60) for n, queue in enumerate(queues))
