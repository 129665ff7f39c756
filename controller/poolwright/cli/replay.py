"""`poolwright replay`."""

import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from poolwright.cli.files import check_outputs, require_report_extra, writing
from poolwright.cli.options import JSON, SettingsOptions, option, switch
from poolwright.cli.output import note, print_json, print_table, progress
from poolwright.cli.replay_options import ScenarioOptions
from poolwright.cli.trace_options import TraceOptions

if TYPE_CHECKING:
    from poolwright.replay.verdict.standings import Results

# Other prices of lateness, as factors of the user's, for which the rivals are tuned again.
_PLAIN_CURVE, _REPORT_CURVE = (1 / 3, 3), (1 / 8, 1 / 3, 3, 8)


def command(
    options: SettingsOptions,
    scenario_options: ScenarioOptions,
    trace_options: TraceOptions,
    file: Annotated[
        str | None,
        typer.Argument(
            metavar="[FILE]",
            help="Recorded demand; - for stdin; or `example`. Without it, the last 28 days of "
            "the Prometheus in the settings.",
        ),
    ] = None,
    policy: str | None = option("Only these policies and rivals.", "A,B"),
    seed: int = option("The first seed.", "N", min=0, default=1),
    seeds: int = option("Run N seeds, for an interval.", "N", min=1, max=1000, default=1),
    tune: bool = switch("--tune", "Tune two pools' rivals in hindsight. Slower."),
    report: Path | None = option("Write an HTML report.", "FILE"),
    decisions: Path | None = option("Write every decision as CSV.", "FILE"),
    as_json: bool = JSON,
) -> None:
    """Simulate what each policy would have earned or cost on recorded demand."""
    if report:
        require_report_extra("--report")

    from poolwright.replay.contest import Contest, searches_slowly
    from poolwright.replay.entrants import policy_names
    from poolwright.replay.limits import within_limits
    from poolwright.replay.verdict import summary
    from poolwright.replay.verdict.recording import join_decisions

    settings = options.load()
    names = policy_names(settings, policy)
    inputs = file, options.config, scenario_options.prices, settings.energy.price_file
    check_outputs({"--report": report, "--decisions": decisions}, inputs)
    scenario, notes = scenario_options.build(file, settings, trace_options)
    names, left_out = within_limits(scenario, names, asked=policy is not None)
    note(*notes, *left_out)
    if searches_slowly(scenario, names):
        note('tuning the rivals is slow without numba; pip install "poolwright[fast]" adds it')
    notes = [*scenario.workload.demand.notes, *notes, *left_out]
    curve: tuple[float, ...] = ()
    if settings.pool and (report or not policy):
        curve = _REPORT_CURVE if report else _PLAIN_CURVE
    all_seeds = range(seed, seed + seeds)
    with tempfile.TemporaryDirectory() as folder:
        parts = Path(folder) if decisions else None
        contest = Contest(scenario, names, all_seeds, tune, bool(report), curve, parts)
        with progress("replaying") as show:
            results = contest.run(show, partial(_print_headline, as_json=as_json))
        if as_json:
            print_json(summary.document(results, notes))
        else:
            _print_results(results)
        if decisions:
            with writing(decisions):
                join_decisions(scenario, (Path(folder, name) for name in names), decisions)
    if report:
        from poolwright.report.page import render

        name = "standard input" if file == "-" else Path(file).name if file else "Prometheus"
        page = render(results, name, notes)
        with writing(report):
            report.write_text(page, encoding="utf-8", errors="replace")


def _print_headline(results: "Results", *, as_json: bool) -> None:
    from poolwright.replay.verdict import summary

    if results.scenario.settings.pool and results.jobs:
        stream = sys.stderr if as_json else sys.stdout
        print(*summary.headline(results), "", sep="\n", file=stream, flush=True)


def _print_results(results: "Results") -> None:
    from poolwright.replay.verdict import summary

    print(*summary.method(results), sep="\n")
    if results.jobs:
        print_table(summary.table(results))
        if points := summary.curve_table(results):
            print("Pick a point on a curve of cost against delay, and take its setting:")
            print_table(points, ends_in_text=True)
        for line in summary.fairness(results):
            print(line)
    print("", *summary.verdict(results), sep="\n")
