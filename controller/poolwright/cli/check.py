"""`poolwright check`."""

import dataclasses
import time

import typer

from poolwright.cli.options import JSON, SettingsOptions, switch
from poolwright.cli.output import print_json


def command(
    options: SettingsOptions,
    dry_run: bool = switch("--dry-run", "Ask only for the rights that a dry run needs."),
    as_json: bool = JSON,
) -> None:
    """Validate the settings, and try the source and the actuator without writing."""
    from poolwright.daemon.check import Finding, check
    from poolwright.daemon.telemetry.logs import configure_logs
    from poolwright.discovery.places import mixing

    configure_logs(for_people=not as_json)
    settings, findings = options.load(), []

    def report(finding: Finding) -> None:
        findings.append(finding)
        if not as_json:
            verdict = "ok" if finding.ok else "FAILED"
            print(f"{finding.part:<9}{verdict:<8}" + f"\n{'':17}".join(finding.lines), flush=True)

    for finding in check(settings, dry_run=dry_run):
        report(finding)
    if lines := mixing(settings, time.time()):
        report(Finding("preset", False, lines))
    ok = all(finding.ok for finding in findings)
    if as_json:
        print_json({"ok": ok, "checks": [dataclasses.asdict(finding) for finding in findings]})
    if not ok:
        raise typer.Exit(1)
