from datetime import UTC

import numpy as np
import pytest

from poolwright.errors import InputError
from poolwright.traces.demand import Demand, JobLog
from poolwright.traces.demand.reshape import cut, scaled
from poolwright.traces.demand.windows import Windows


@pytest.fixture
def log():
    random = np.random.default_rng(1)
    times = np.sort(random.uniform(0, 86400, 5000))
    jobs = JobLog(times, random.exponential(600, 5000), (random.random(5000) > 0.3).astype(np.int8))
    return Demand.of_jobs(jobs, 0, 86400, UTC, ("premium", "basic"))


def assert_rows_hold_the_jobs(demand):
    edges, jobs = [*demand.starts, demand.end], demand.jobs
    assert (np.diff(jobs.times) >= 0).all()
    assert (
        demand.counts["premium"].tolist()
        == np.histogram(jobs.times[jobs.classes == 0], edges)[0].tolist()
    )
    assert demand.counts["premium"].sum() + demand.counts["basic"].sum() == len(jobs.times)


@pytest.mark.parametrize("factor", [0.2, 1.5, 7])
def test_scaling_a_job_log_keeps_its_mix(log, factor):
    more = scaled(log, factor)
    assert_rows_hold_the_jobs(more)
    assert more.scaled and not log.scaled
    assert len(set(more.jobs.times)) == 5000 * factor  # copies do not arrive in batches
    assert more.counts["premium"].sum() == pytest.approx(
        log.counts["premium"].sum() * factor, abs=1
    )
    assert more.mean_load(1) == pytest.approx(log.jobs.lengths.sum() / 86400 * factor, rel=0.01)


@pytest.mark.parametrize("factor", [1e-6, 1e6])
def test_scaling_a_job_log_has_limits(log, factor):
    with pytest.raises(InputError, match="--scale"):
        scaled(log, factor)


def test_cutting_a_job_log_takes_its_start_and_not_its_end(log):
    part = cut(log, log.jobs.times[10], log.jobs.times[500])
    assert part.jobs.times.tolist() == log.jobs.times[10:500].tolist()
    assert_rows_hold_the_jobs(part)


def test_windows_of_a_job_log_are_exact(log):
    start, end = log.jobs.times[[10, 500]]
    premium = (log.jobs.classes[10:500] == 0).sum()
    assert Windows(log).between(start, end) == pytest.approx((premium, 490 - premium, end - start))


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [(-9, 99, (30, 6, 20)), (5, 25, (15, 3, 10)), (10, 20, (0, 0, 0)), (30, 40, (0, 0, 0))],
)
def test_windows_of_rows_are_pro_rata_and_skip_gaps(start, end, expected):
    starts, ends, premium, basic = np.array([[0.0, 20], [10, 30], [10, 20], [2, 4]])
    demand = Demand(starts, ends, {"premium": premium, "basic": basic})
    assert Windows(demand).between(start, end) == expected
