"""`poolwright operator`."""

import signal
import sys
from typing import Annotated

import typer

from poolwright.cli.options import SettingsOptions


def command(
    options: SettingsOptions,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Decide and report, but leave every pool alone.")
    ] = False,
) -> None:
    """Run one farm for each ScaledPool in a Kubernetes cluster."""
    # Starting can take seconds. The app then takes the signal over.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        from poolwright.daemon.telemetry.logs import configure_logs
        from poolwright.operator.app import run_operator
        from poolwright.settings.load import given_tree, load_settings

        configure_logs()
        assignments = [*(options.assignments or ()), *(["operator.dry_run=true"] * dry_run)]
        load_settings(options.config, assignments)  # its errors name the file and the line
        run_operator(given_tree(options.config, assignments))
    finally:
        signal.signal(signal.SIGTERM, before)
