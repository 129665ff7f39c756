import os
import time

import pytest

from poolwright import InputError, PoolwrightError
from poolwright.replay.workers import run_all


def work(factor, task, progress):
    if task == "refuse":
        raise InputError("refused")
    if task == "die":
        os._exit(9)
    if task == "hang":
        time.sleep(3600)
    return factor * task


def test_results_keep_their_order_and_progress_reaches_the_end():
    shares = []
    assert run_all(work, 3, range(5), shares.append) == [0, 3, 6, 9, 12]
    assert shares[-1] == 1


def test_the_first_result_is_handed_over_while_other_tasks_run():
    def stop(result):
        raise InputError(f"got {result}")

    with pytest.raises(InputError, match="got 6"):
        run_all(work, 3, [2, "hang"], lambda _: None, stop)


def test_an_error_ends_the_other_tasks():
    with pytest.raises(InputError, match="refused"):
        run_all(work, 3, ["refuse", "hang", "hang"], lambda _: None)


def test_a_killed_worker_is_an_error_and_not_a_wait():
    with pytest.raises(PoolwrightError, match="killed"):
        run_all(work, 3, ["die"], lambda _: None)
