import numpy as np
import pytest
from scipy.special import expit

from poolwright.forecast.activity import Activity
from poolwright.forecast.tail import TailRegression
from poolwright.policies.one_pool.goal import late_jobs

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
def test_the_waiting_gauge_shows_how_many_jobs_were_late(within):
    """With 10 spares and a boot of 3m, a job waits for the boot that the tenth before it began."""
    times = np.cumsum(np.random.default_rng(2).exponential(20, 30_000))
    starts = np.maximum(times, np.append(np.zeros(10), times[:-10] + 180))
    edges = np.arange(0, times[-1], 60)
    arrived = np.searchsorted(times, edges)
    waiting, counts = arrived - np.searchsorted(starts, edges), np.diff(arrived)
    seen = sum(
        late_jobs(waiting[n], counts[n - 3 : n][::-1], within / 60) for n in range(3, len(edges))
    )
    assert seen == pytest.approx((starts - times > within).sum(), rel=0.05, abs=5)
