import random

import pytest

from poolwright.sources.series.arrivals import ArrivalBalance


def queue(seed, polls=3000):
    """A true queue at each poll: the jobs arrived, started and finished so far."""
    chance, arrived, started, finished = random.Random(seed), 0, 0, 0
    for _ in range(polls):
        arrived += chance.choice([0] * 8 + [1, 20])
        finished += chance.randint(0, started - finished)
        started += min(arrived - started, 8 - (started - finished))
        yield arrived, started, finished


@pytest.mark.parametrize("counter", ["started", "finished"])
@pytest.mark.parametrize("lag", [-1, 0, 1])
def test_gauges_that_are_a_poll_early_or_late_bring_no_bias(counter, lag):
    states = list(queue(1))
    counts = [state[1 if counter == "started" else 2] for state in states]
    waiting = [arrived - started for arrived, started, _ in states]
    busy = [started - finished for _, started, finished in states]
    balance = ArrivalBalance({counter, "waiting", "busy"})
    found = [
        balance.arrivals(
            {
                counter: counts[at] - counts[at - 1],
                "waiting": waiting[at - lag] - waiting[at - lag - 1],
                "busy": busy[at - lag] - busy[at - lag - 1],
            }
        )
        for at in range(2, len(states) - 1)
    ]
    assert min(found) >= 0
    assert sum(found) == pytest.approx(states[-2][0] - states[1][0], rel=0.005)


def test_a_purged_queue_does_not_hide_the_jobs_that_follow():
    balance = ArrivalBalance({"started", "waiting"})
    found = [balance.arrivals({"started": 5, "waiting": change}) for change in (-9000, 0, 0, 0, 0)]
    assert found == [0, 0, 0, 5, 5]
