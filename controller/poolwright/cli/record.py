"""`poolwright record`"""

import time
from pathlib import Path
from typing import Annotated
from zoneinfo import ZoneInfo

import typer

from poolwright.cli.options import SettingsOptions
from poolwright.cli.output import note
from poolwright.durations import parse_duration
from poolwright.errors import InputError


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
    """Save past arrivals from Prometheus as a plain trace."""
    from poolwright.sources.prometheus_api import PrometheusApi
    from poolwright.sources.prometheus_history import arrivals_by_step
    from poolwright.traces.recording import plain_trace, row_starts, save

    settings = settings_options.load()
    zone = ZoneInfo(settings.control.timezone)
    try:
        seconds = parse_duration(step).total_seconds()
    except InputError as error:
        raise InputError(f"--step: {error}") from None
    starts = row_starts(start, end, seconds, zone, time.time())
    api = PrometheusApi(settings)
    arrivals = arrivals_by_step(api, settings, float(starts[0]), seconds, len(starts))
    text, notes = plain_trace(starts, seconds, *arrivals, zone)
    if output is None or str(output) == "-":
        print(text, end="")
    else:
        save(output, text)
    for each in notes:
        note(each)
