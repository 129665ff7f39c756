"""`poolwright run`."""

import math
from typing import TYPE_CHECKING, Annotated

import typer

from poolwright.cli.options import Json, SettingsOptions
from poolwright.cli.output import note, print_json
from poolwright.cli.trace_options import TraceOptions
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.daemon.monitor import Outcome


def command(
    options: SettingsOptions,
    trace_options: TraceOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Decide and export, but leave the pools alone.")
    ] = False,
    trace: Annotated[
        str | None, typer.Option(metavar="FILE", help="With --dry-run: read a recorded trace.")
    ] = None,
    speed: Annotated[
        float | None,
        typer.Option(metavar="N", help="Play the trace at N times real time, not flat out."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Run the daemon: read demand, size the pools, serve /metrics."""
    if trace is not None and not dry_run:
        raise InputError("--trace needs --dry-run: recorded demand must not size real pools")
    if trace is None and (speed is not None or trace_options != TraceOptions()):
        raise InputError("--speed and the flags for reading files need --trace FILE")
    if speed is not None and not 0.001 <= speed < math.inf:
        raise InputError("--speed must be at least 0.001, such as 3600 for an hour a second")

    from poolwright.daemon.logs import configure_logs, log_decision
    from poolwright.daemon.parts import live_parts, trace_parts
    from poolwright.daemon.service import Service

    configure_logs()
    settings = options.load()
    if trace is None:
        parts = live_parts(settings, dry_run=dry_run)
        Service(settings, parts, print_decision_json if as_json else log_decision).run()
        return
    if settings.energy.price_query:
        note("energy.price_query does not apply to a trace; the fixed price does")
    settings, parts = trace_parts(settings, trace_options.read(trace, settings))
    Service(settings, parts, print_decision_json if as_json else print_decision, speed).run()


def print_decision(outcome: "Outcome") -> None:
    print(f"{outcome.decision.time:%Y-%m-%d %H:%M:%S}  {outcome.decision.reason}", flush=True)


def print_decision_json(outcome: "Outcome") -> None:
    print_json(outcome.document())
