"""`poolwright run`."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from poolwright.cli.options import JSON, SettingsOptions, check_speed, option, switch
from poolwright.cli.output import note, print_json
from poolwright.cli.trace_options import TraceOptions
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.control.record import DecisionRecord


def command(
    options: SettingsOptions,
    trace_options: TraceOptions,
    dry_run: bool = switch("--dry-run", "Decide and export, but leave the pools alone."),
    trace: str | None = option("With --dry-run: read a recorded trace.", "FILE"),
    speed: float | None = option("Play the trace at N times real time, not flat out.", "N"),
    as_json: bool = JSON,
) -> None:
    """Run the daemon: read demand, size the pools, serve /metrics."""
    if trace is not None and not dry_run:
        raise InputError("--trace needs --dry-run: recorded demand must not size real pools")
    if trace is None and (speed is not None or trace_options != TraceOptions()):
        raise InputError("--speed and the flags for reading files need --trace FILE")
    check_speed(speed)

    with exit_on_sigterm():
        from poolwright.daemon.advice import log_advice
        from poolwright.daemon.app import run_farm
        from poolwright.daemon.build import live_parts, trace_parts
        from poolwright.daemon.farm.loop import Farm
        from poolwright.daemon.telemetry.logs import configure_logs, log_decision

        configure_logs()
        settings = options.load()
        if trace is None:
            parts = live_parts(settings, dry_run=dry_run)
            log_advice(settings)
        else:
            if settings.energy.price_query:
                note("energy.price_query does not apply to a trace; the fixed price does")
            settings, parts = trace_parts(settings, trace_options.read(trace, settings), speed)
        as_text = log_decision if trace is None else print_decision
        run_farm(Farm(settings, parts, print_decision_json if as_json else as_text))


@contextmanager
def exit_on_sigterm() -> Iterator[None]:
    """Starting can take seconds, and the daemon handles the signal only once it has started."""
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def print_decision(record: "DecisionRecord") -> None:
    print(f"{record.decision.time:%Y-%m-%d %H:%M:%S}  {record.decision.reason}", flush=True)


def print_decision_json(record: "DecisionRecord") -> None:
    print_json(record.document())
