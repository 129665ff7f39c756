"""`poolwright operator`."""

from poolwright.cli.options import SettingsOptions, switch
from poolwright.cli.run import exit_on_sigterm


def command(
    options: SettingsOptions,
    dry_run: bool = switch("--dry-run", "Decide and report, but leave every pool alone."),
) -> None:
    """Run one farm for each ScaledPool in a Kubernetes cluster."""
    with exit_on_sigterm():
        from poolwright.daemon.telemetry.logs import configure_logs
        from poolwright.operator.app import run_operator
        from poolwright.settings.load import given_tree, load_settings

        configure_logs()
        assignments = [*(options.assignments or ())]
        if dry_run:
            assignments.append("operator.dry_run=true")
        load_settings(options.config, assignments)  # its errors name the file and the line
        run_operator(given_tree(options.config, assignments))
