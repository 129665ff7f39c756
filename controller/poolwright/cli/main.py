"""The `poolwright` command."""

import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from poolwright.cli.options import for_typer
from poolwright.errors import InputError, PoolwrightError

COMMANDS = (
    "init",
    "demo",
    "plan",
    "inspect",
    "replay",
    "sweep",
    "record",
    "check",
    "run",
    "operator",
)

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
for name in COMMANDS:
    app.command(name)(for_typer(import_module(f"poolwright.cli.{name}").command))


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"poolwright {version('poolwright')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Size server pools by what idle servers, waits and refusals cost."""


def main() -> None:
    # Our matrices are small: more threads only cost memory, and spin under a CPU limit.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        app(prog_name="poolwright")
    except PoolwrightError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
