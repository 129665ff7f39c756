"""Runs long calls in worker processes, one for each core, and adds up their progress.

A simulation can take minutes, so the workers exit as soon as one fails or the parent goes.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from typing import Any, TypeVar

from poolwright.errors import PoolwrightError

Shared = TypeVar("Shared")
Result = TypeVar("Result")
Progress = Callable[[float], None]  # called with the share that is done

_TICK_SECONDS = 0.2
_worker: dict[str, Any] = {}  # what a worker process was started with


def run_all(
    tasks: Sequence[Callable[[Shared, Progress], Result]],
    shared: Shared,
    progress: Progress,
    on_first: Callable[[Result], None],
) -> list[Result]:
    """Return the tasks' results, in order. `shared` is large, so each process gets it only once.

    `on_first` gets the first task's result as soon as there is one.
    """
    if not tasks:
        return []
    done, stop = multiprocessing.RawArray("d", len(tasks)), multiprocessing.RawValue("b", 0)
    workers = min(_cores(), len(tasks))
    with ProcessPoolExecutor(workers, None, _start_worker, (shared, done, stop)) as pool:
        try:
            futures = [pool.submit(_run, *numbered) for numbered in enumerate(tasks)]
            waiting = set(futures)
            while waiting:
                finished, waiting = wait(waiting, _TICK_SECONDS, FIRST_COMPLETED)
                for future in finished:
                    future.result()
                if futures[0] in finished:
                    on_first(futures[0].result())
                # Tasks that all run at once are done when the slowest is.
                progress(min(done) if workers == len(tasks) else sum(done) / len(tasks))
        except BrokenProcessPool:
            raise PoolwrightError("a simulation was killed, perhaps for want of memory") from None
        except BaseException:
            stop.value = 1
            raise
    return [future.result() for future in futures]


def _cores() -> int:
    allowed = getattr(os, "sched_getaffinity", None)
    return len(allowed(0)) if allowed else os.cpu_count() or 1


def _start_worker(shared: Any, done: Any, stop: Any) -> None:
    def exit_with_parent() -> None:
        parent = multiprocessing.parent_process()
        while parent and parent.is_alive() and not stop.value:
            parent.join(_TICK_SECONDS)
        os._exit(1)

    _worker.update(shared=shared, done=done)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent to act on
    threading.Thread(target=exit_with_parent, daemon=True).start()


def _run(number: int, task: Any) -> Any:
    def progress(share: float) -> None:
        _worker["done"][number] = share

    result = task(_worker["shared"], progress)
    progress(1)
    return result
