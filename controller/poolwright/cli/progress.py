"""Progress of long work, on standard error: a bar on a terminal, and a line now and then if not."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.progress import Progress

from poolwright.cli.output import console

FIRST_LINE_SECONDS = 2.0
_LINE_SECONDS = 10


@contextmanager
def progress(doing: str) -> Iterator[Callable[..., None]]:
    """Yield a function to call with the share that is done, or with a count and its total."""
    if sys.stderr.isatty():
        with Progress(
            console=console(stderr=True),
            transient=True,
            auto_refresh=False,  # it would need a thread, and the work forks
            redirect_stdout=sys.stdout.isatty(),  # results that go to a file must stay there
        ) as bar:
            task = bar.add_task(doing, total=1)
            yield lambda done, total=1: bar.update(
                task, completed=min(done / total, 0.999), refresh=True
            )
        return
    began = time.monotonic()
    due = FIRST_LINE_SECONDS

    def print_line(done: float, total: float = 1) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - began) >= due:
            due = elapsed + max(_LINE_SECONDS, elapsed / 10)
            print(f"{doing}: {done / total:.0%} after {elapsed:.0f}s", file=sys.stderr, flush=True)

    yield print_line
