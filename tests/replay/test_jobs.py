import tracemalloc

import numpy as np
import pytest

from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.simulation import simulate
from tests.support.replays import HOUR, Script, hourly, job_log, scenario_of


def drawn(workload, seed=1):
    batches = [(b.times, b.ends - b.times, b.classes == 0) for b in workload.batches(seed)]
    return [np.concatenate(column) for column in zip(*batches, strict=True)]


def by_hour(times, hours):
    return np.bincount((times // HOUR).astype(int), minlength=hours)


def test_arrivals_are_poisson_and_in_order():
    times, _, premium = drawn(JobStream(hourly([30] * 3000, [10] * 3000), HOUR))
    counts = by_hour(times[premium], 3000)
    assert (np.diff(times) >= 0).all()
    assert (counts.mean(), counts.var()) == (pytest.approx(30, 0.02), pytest.approx(30, 0.1))


def test_kept_counts_are_exact_in_a_crowded_row_and_add_up_where_fractional():
    demand = hourly([3, 0, 70_000, 1], [0.5] * 4)
    times, _, premium = drawn(JobStream(demand, HOUR, keep_counts=True))
    assert by_hour(times[premium], 4).tolist() == [3, 0, 70_000, 1]
    assert (~premium).sum() == 2
    assert (np.diff(times) >= 0).all()


@pytest.mark.parametrize(("spread", "deviation"), [(None, 1), (0.5, 0.5), (2, 2)])
def test_lengths_have_the_mean_and_the_spread(spread, deviation):
    lengths = drawn(JobStream(hourly([300_000], [0]), 100, spread))[1]
    assert lengths.mean() == pytest.approx(100, rel=0.02)
    assert lengths.std() == pytest.approx(100 * deviation, rel=0.08)


def test_a_job_log_keeps_its_times_and_draws_only_missing_lengths():
    workload = JobStream(job_log([(5, 60, 1), (9, np.nan, 0)], 100), 60)
    (times, lengths, premium), other = drawn(workload), drawn(workload, seed=2)
    assert (times.tolist(), lengths[0], premium.tolist()) == ([5, 9], 60, [True, False])
    assert 0 < lengths[1] != other[1][1]


def test_memory_does_not_grow_with_the_jobs():
    def peak(jobs_an_hour):
        scenario = scenario_of(hourly([jobs_an_hour] * 2, [0] * 2))
        tracemalloc.start()
        try:
            simulate(scenario, Script((0, 50)), 1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(150_000) < 1.5 * peak(38_000)
