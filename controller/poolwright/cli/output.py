"""Results go to standard output, and everything else to standard error."""

import json
import sys

from rich.console import Console


def console(*, stderr: bool = False) -> Console:
    """Markup is off, so that a name from a user's file stays text."""
    stream = sys.stderr if stderr else sys.stdout
    width = None if stream.isatty() else 120
    return Console(stderr=stderr, markup=False, highlight=False, emoji=False, width=width)


def note(*messages: str) -> None:
    for message in messages:
        print(f"note: {message}", file=sys.stderr)


def print_json(document: object) -> None:
    print(json.dumps(document, allow_nan=False), flush=True)
