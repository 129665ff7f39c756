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
def progress() -> Iterator[Callable[[str, float], None]]:
    """Yields a function to tell what is being done, and the share of it that is."""
    if sys.stderr.isatty():
        # No refresh thread: the work forks.
        with Progress(
            console=console(stderr=True),
            transient=True,
            auto_refresh=False,
            redirect_stdout=sys.stdout.isatty(),  # results that go to a file must stay there
        ) as bar:
            task = bar.add_task("", total=1)
            yield lambda doing, share: bar.update(
                task, description=doing, completed=min(share, 0.999), refresh=True
            )
        return
    began = time.monotonic()
    due = FIRST_LINE_SECONDS

    def line(doing: str, share: float) -> None:
        nonlocal due
        if (elapsed := time.monotonic() - began) >= due:
            due = elapsed + max(_LINE_SECONDS, elapsed / 10)
            print(f"{doing}: {share:.0%} after {elapsed:.0f}s", file=sys.stderr, flush=True)

    yield line
