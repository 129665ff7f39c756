"""`poolwright record`."""

import time
from pathlib import Path
from zoneinfo import ZoneInfo

from poolwright.cli.options import SettingsOptions, duration_flag, option
from poolwright.cli.output import note, progress


def command(
    settings_options: SettingsOptions,
    start: str = option("A time, or a duration before now.", "TIME", name="--from", default="30d"),
    end: str = option("Stop before this time or duration ago.", "TIME", name="--to", default="now"),
    step: str = option("The length of a row.", "DURATION", default="5m"),
    output: Path | None = option("Instead of standard output.", "FILE", name="--output -o"),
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
