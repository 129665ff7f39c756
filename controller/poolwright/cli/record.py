"""`poolwright record`."""

import time
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from poolwright.cli.options import SettingsOptions, duration_flag
from poolwright.cli.output import note
from poolwright.cli.progress import progress


def command(
    settings_options: SettingsOptions,
    start: Annotated[
        str, typer.Option("--from", metavar="TIME", help="A time, or a duration before now.")
    ] = "30d",
    end: Annotated[
        str, typer.Option("--to", metavar="TIME", help="Stop before this time or duration ago.")
    ] = "now",
    step: Annotated[str, typer.Option(metavar="DURATION", help="The length of a row.")] = "5m",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Instead of standard output."),
    ] = None,
) -> None:
    """Save past demand from Prometheus as a plain trace."""
    from poolwright.sources.prometheus import PrometheusSource
    from poolwright.traces.recording import plain_trace, row_starts, save

    settings = settings_options.load()
    zone, names = ZoneInfo(settings.control.timezone), settings.pool_names
    seconds = duration_flag("--step", step).total_seconds()
    starts = row_starts(start, end, seconds, zone, time.time())
    source = PrometheusSource(settings)
    with progress("reading Prometheus") as show:
        past = source.history(float(starts[-1]) + seconds, seconds, len(starts), show)
    if past.arrivals:
        columns = {"arrivals" if settings.pool else name: past.arrivals[name] for name in names}
        text, notes = plain_trace(starts, seconds, columns, zone, past.covered_seconds)
    else:
        text, notes = plain_trace(starts, seconds, {"running": past.busy[names[0]]}, zone, None)
    if output is None or str(output) == "-":
        print(text, end="")
    else:
        save(output, text)
    note(*notes)
