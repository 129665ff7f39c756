import numpy as np
import pytest

from poolwright.forecast.outliers import CountedWindow, OutlierFilter


def learnt(counts):
    outliers, passed = OutlierFilter.start(1), []
    for hour, count in enumerate(counts):
        window = CountedWindow(np.array([count / 3600]), 3600 * hour, 3600 * (hour + 1), 3600)
        passed += [round(each.rates[0] * 3600) for each in outliers.add(window)]
    return passed


@pytest.mark.parametrize(
    ("counts", "expected"),
    [
        ([100, 110, 1000, 120, 100], [100, 110, 115, 120, 100]),
        ([100, 110, 0, 120], [100, 110, 115, 120]),
        ([100, 110, 1000, 900, 950], [100, 110, 1000, 900, 950]),  # a step
        ([100, 110, 1000], [100, 110]),  # too soon to tell
        ([9000, 100, 110], [100, 110]),
        ([100, 9000, 110, 120], [110, 120]),
    ],
)
def test_only_a_lone_wild_window_is_replaced(counts, expected):
    assert learnt(counts) == expected


@pytest.mark.parametrize("mean", [0.1, 2, 50])
def test_poisson_noise_is_left_alone(mean):
    counts = np.random.default_rng(0).poisson(mean, 2000).tolist()
    assert learnt(counts) == counts


def test_a_spike_that_comes_every_day_is_soon_learnt_but_a_far_higher_one_is_not():
    day = [100] * 12 + [1000] + [100] * 11
    passed = learnt(day * 20 + [100, 50_000, 100])
    assert passed[12::24] == [100] * 3 + [1000] * 17
    assert passed[-2] == 100
