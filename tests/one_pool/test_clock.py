"""A pool is warm when a recurring batch comes, and only then."""

from datetime import timedelta

import numpy as np
import pytest

from tests.one_pool.pools import RoughPool
from tests.support.everyday import MONDAY, clock, demand_of, shipped
from tests.support.replays import HOUR, accounts_of


def hourly_batches(kind, changes=None):
    """The accounts of hours 8 to 16, and the size at each minute of them: [hour, minute]."""
    jobs = clock(days=16 / 24)
    scenario = shipped(demand_of(jobs), "3m", 8, kind=kind, warmup=8 * HOUR, changes=changes)
    sizes = np.zeros(16 * 60 + 1)

    def watch(interval, covered, move):
        sizes[int(interval.end - MONDAY) // 60 :] = move.sizes[0]

    return accounts_of(scenario, watch=watch), sizes[8 * 60 : -1].reshape(8, 60)


@pytest.mark.parametrize("kind", ["queue", "warm"])
def test_servers_come_one_boot_before_the_batch_and_go_after_it(kind):
    accounts, sizes = hourly_batches(kind)
    assert sizes[:-1, 57].min() >= 60
    assert sizes[:, 10:56].max() < 15
    assert accounts.mean_wait_seconds < 10  # without them, half of the jobs wait for 3 minutes


def test_seldom_writes_are_kept_for_the_batch():
    accounts, sizes = hourly_batches("warm", {"control.min_write_interval": "10m"})
    changes = np.flatnonzero(np.diff(sizes.ravel()))
    assert np.diff(changes).min() >= 10
    assert accounts.mean_wait_seconds < 10


def test_a_batch_is_found_in_the_history_and_named_when_it_is_prepared_for():
    pool = RoughPool("queue", length=120)
    for minute in range(8 * 60 - 10):
        pool.controller.learn(pool.observe(1 + 60 * (minute % 60 == 0)))
    sizes = [pool.step(1) for _ in range(7)]
    assert (pool.now + timedelta(minutes=3)).minute == 0
    # By the closed form, 60 jobs are worth 60 / √(1 + 2 * 210 / (20 * 120)) = 55 new servers.
    assert max(sizes[:-1]) < 15 and sizes[-1] >= sizes[-2] + 55
    assert "ready for about 60 jobs each hour at :00" in pool.decision.reason
