import os
import time
from functools import partial

import pytest

from poolwright import InputError, PoolwrightError
from poolwright.replay.workers import run_all


def work(task, factor, progress):
    if task == "refuse":
        raise InputError("refused")
    if task == "die":
        os._exit(9)
    if task == "hang":
        progress(0.25)
        time.sleep(3600)
    return factor * task


def run(tasks, progress=lambda _: None, on_first=lambda _: None):
    return run_all([partial(work, task) for task in tasks], 3, progress, on_first)


def test_results_keep_their_order_and_progress_reaches_the_end():
    shares = []
    assert run(range(5), shares.append) == [0, 3, 6, 9, 12]
    assert shares[-1] == 1


def test_the_first_result_is_handed_over_while_other_tasks_run():
    def stop(result):
        raise InputError(f"got {result}")

    with pytest.raises(InputError, match="got 6"):
        run([2, "hang"], on_first=stop)


def test_a_quick_task_does_not_move_the_progress_past_a_slow_one_beside_it(monkeypatch):
    monkeypatch.setattr("poolwright.replay.workers._cores", lambda: 2)

    def stop_once_begun(share):
        if share:
            raise InputError(f"at {share}")

    with pytest.raises(InputError, match=r"at 0\.25"):
        run([2, "hang"], stop_once_begun)


def test_an_error_ends_the_other_tasks():
    with pytest.raises(InputError, match="refused"):
        run(["refuse", "hang", "hang"])


def test_a_killed_worker_is_an_error_and_not_a_wait():
    with pytest.raises(PoolwrightError, match="killed"):
        run(["die"])
