"""`poolwright replay`."""

import tempfile
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from poolwright.cli.files import check_outputs, require_report_extra, writing
from poolwright.cli.options import Json, SettingsOptions
from poolwright.cli.output import note, print_json
from poolwright.cli.progress import progress
from poolwright.cli.replay_options import ScenarioOptions
from poolwright.cli.tables import print_table
from poolwright.cli.trace_options import TraceOptions

if TYPE_CHECKING:
    from poolwright.replay.verdict.standings import Results


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="Recorded demand; - for stdin; or `example`.")
    ],
    options: SettingsOptions,
    scenario_options: ScenarioOptions,
    trace_options: TraceOptions,
    policy: Annotated[
        str | None, typer.Option(metavar="A,B", help="Only these policies and rivals.")
    ] = None,
    seed: Annotated[int, typer.Option(min=0, metavar="N", help="The first seed.")] = 1,
    seeds: Annotated[
        int, typer.Option(min=1, max=1000, metavar="N", help="Run N seeds, for an interval.")
    ] = 1,
    tune: Annotated[
        bool, typer.Option("--tune", help="Tune the rivals in hindsight. Slower.")
    ] = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write an HTML report.")
    ] = None,
    decisions: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write every decision as CSV.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Simulate what each policy would have earned on recorded demand."""
    if report:
        require_report_extra("--report")

    from poolwright.replay.contest import Contest, policy_names
    from poolwright.replay.limits import affordable
    from poolwright.replay.verdict import summary
    from poolwright.replay.verdict.recording import join_decisions

    settings, names = options.load(), policy_names(policy)
    inputs = file, options.config, scenario_options.prices, settings.energy.price_file
    check_outputs({"--report": report, "--decisions": decisions}, inputs)
    scenario, notes = scenario_options.build(file, settings, trace_options)
    names, left_out = affordable(scenario, names, asked=policy is not None)
    for each in (*notes, *left_out):
        note(each)
    notes = [*scenario.workload.demand.notes, *notes, *left_out]
    contest = Contest(scenario, names, range(seed, seed + seeds), tune, charted=bool(report))
    with tempfile.TemporaryDirectory() as folder:
        with progress() as tell:
            results = contest.run(tell, decisions and Path(folder))
        if as_json:
            print_json(_document(results, notes))
        else:
            print(*summary.method(results), sep="\n")
            print_table(summary.table(results))
            print(*summary.fairness(results), "", summary.verdict(results), sep="\n")
        if decisions:
            with writing(decisions):
                join_decisions((Path(folder, name) for name in names), decisions)
    if report:
        from poolwright.report.page import render

        page = render(results, "standard input" if file == "-" else Path(file).name, notes)
        with writing(report):
            report.write_text(page, encoding="utf-8", errors="replace")


def _document(results: "Results", notes: list[str]) -> dict[str, object]:
    from poolwright.replay.verdict import summary

    scenario, demand = results.scenario, results.scenario.workload.demand
    ours = results.best(rival=False)
    times = {"start": demand.start + scenario.warmup, "end": demand.end}
    return {
        "policies": {each.name: each.figures() for each in results.standings},
        "best": results.standings[0].name,
        "best_policy": ours and ours.name,
        "verdict": summary.verdict(results),
        "rivals": {each.name: each.knobs for each in results.standings if each.is_rival},
        "rivals_tuned": results.tuned,
        "seeds": list(results.seeds),
        **{key: datetime.fromtimestamp(time, UTC).isoformat() for key, time in times.items()},
        "warmup_seconds": scenario.warmup,
        "method": summary.method(results),
        "notes": [*notes, *summary.fairness(results)],
    }
