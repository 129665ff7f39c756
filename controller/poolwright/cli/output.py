"""Results go to standard output, and everything else to standard error."""

import json
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table

FIRST_LINE_SECONDS, _LINE_SECONDS = 2.0, 10  # before the first line of progress, and between lines
_TEXT_WIDTH = 30  # the least that a column of words is wrapped to


def _console(*, stderr: bool = False) -> Console:
    """Markup is off, so that a name from a user's file stays text."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 120
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def note(*messages: str) -> None:
    for message in messages:
        print(f"note: {message}", file=sys.stderr)


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)


def print_table(rows: Sequence[Sequence[str]], *, ends_in_text: bool = False) -> None:
    """The first row is the header. In a narrow terminal a line wraps, so no digit is cut off."""
    table = Table(*rows[0], box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for column in table.columns[1 : -1 if ends_in_text else None]:
        column.justify, column.no_wrap = "right", ends_in_text
    for row in rows[1:]:
        table.add_row(*row)
    out = _console()
    longest = [max(map(len, column)) for column in zip(*rows[1:], strict=True)]
    if ends_in_text:
        table.columns[0].no_wrap, longest[-1] = True, min(longest[-1], _TEXT_WIDTH)
    out.width = max(out.width, sum(max(width, 9) + 2 for width in longest) + 2)
    out.print(table)


@contextmanager
def progress(doing: str) -> Iterator[Callable[..., None]]:
    """Show a bar on a terminal, and a line now and then anywhere else.

    Yields a function to call with the share that is done, or with a count and its total.
    """
    if sys.stderr.isatty():
        with Progress(
            console=_console(stderr=True),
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
