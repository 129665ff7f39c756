import numpy as np
import pytest

from poolwright.policies.two_pools.band import Band


@pytest.mark.parametrize("drift", [-0.01, 0, 0.01])
def test_the_width_is_nearly_the_cheapest_for_a_random_walk(drift):
    variance, epoch, break_even = 0.12, 60, 1800
    widths = np.append(np.arange(41.0), Band.of(drift, variance, epoch, break_even).width)
    random = np.random.default_rng(1)
    spare, cost = np.zeros((2, 200, len(widths)))
    for rise in random.normal(drift * epoch, (variance * epoch) ** 0.5, (1000, 200, 1)):
        started = np.maximum(rise - spare, 0)
        spare = np.clip(spare - rise, 0, widths)
        cost += started * break_even + spare * epoch
    cost = cost.mean(axis=0)
    assert cost[-1] < 1.02 * cost.min() < cost[0]
