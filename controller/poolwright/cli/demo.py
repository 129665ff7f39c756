"""`poolwright demo`."""

from typing import Annotated

import typer

from poolwright.cli.options import Json, SettingsOptions, check_speed
from poolwright.cli.output import note
from poolwright.cli.run import print_decision, print_decision_json

# At the default penalty one shared pool is best, which would leave half the picture empty.
_DEFAULTS = {"premium.penalty_per_rejection": 1}


def command(
    options: SettingsOptions,
    epochs: Annotated[
        int | None, typer.Option(min=1, max=10**9, metavar="N", help="Stop after N epochs.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", help="Run at N times real time; else an epoch a second."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Watch the daemon run a simulated farm on a fast clock. Needs no settings."""
    check_speed(speed)

    from poolwright.daemon.app import run_farm
    from poolwright.daemon.farm.loop import Farm
    from poolwright.daemon.telemetry.logs import configure_logs
    from poolwright.demo import demo_parts

    configure_logs()
    settings, parts = demo_parts(options.load(_DEFAULTS), epochs, speed)
    note("the farm, its demand and its money are simulated; Ctrl-C stops the demo")
    report = print_decision_json if as_json else print_decision
    run_farm(Farm(settings, parts, report))
