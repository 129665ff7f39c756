"""`poolwright init`."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

import typer

from poolwright.cli.options import option
from poolwright.cli.output import note, progress
from poolwright.durations import format_duration
from poolwright.errors import DependencyError


def command(
    address: Annotated[
        str | None, typer.Argument(metavar="[URL]", help="The base URL of your Prometheus.")
    ] = None,
    url: str | None = option("The same.", "URL"),
    preset: str | None = option("arc, jupyterhub, rabbitmq, celery, agones or two-pools.", "NAME"),
    name: str | None = option("The queue, scale set or fleet.", "NAME", name="--name"),
    output: Path = option(
        "It must not exist.", "FILE", name="--output -o", default=Path("poolwright.yaml")
    ),
    assignments: list[str] | None = option(
        "Answer a question, or add a setting.", "KEY=VALUE", name="--set"
    ),
) -> None:
    """Find your pool in Prometheus, and write a settings file for it."""
    from poolwright.discovery.interview import Interview
    from poolwright.discovery.settings_file import require_new, write_new
    from poolwright.replay.real.history import SHORTEST_HISTORY
    from poolwright.sources.prometheus import PrometheusSource

    require_new(output)
    ask = _ask if sys.stdin and sys.stdin.isatty() else None
    interview = Interview(address or url, assignments or (), ask)
    print(f"Found {interview.choose_pool(preset, name)}.")
    try:
        for line in PrometheusSource(interview.settings()).check(interview.now):
            print(f"  {line}")
    except DependencyError as error:
        note(f"`poolwright check` will fail until this is fixed: {error}")
    history = None
    try:
        with progress("reading a week") as show:
            history = interview.measure(show)
    except DependencyError as error:
        note(f"could not read the last week, so nothing is measured: {error}")
    text = interview.finish()
    write_new(output, text)
    print(f"\nWrote {output}:\n\n{text}")
    note(*interview.notes)
    config = f"--config {shlex.quote(str(output))}"
    if history is not None and history < SHORTEST_HISTORY:
        minutes = history // 60
        has = f"only {format_duration(60 * minutes)}" if minutes else "no history"
        print(f"Prometheus has {has} of this pool, and a replay needs a day. Until then:")
        print(f"  poolwright run --dry-run {config}")
    print("To see what Poolwright would have saved:")
    print(f"  poolwright replay {config}")


def _ask(question: str, default: str) -> str:
    return str(typer.prompt(question, default, show_default=bool(default), err=True))
