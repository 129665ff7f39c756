"""`poolwright sweep`."""

import csv
import dataclasses
import io
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from poolwright.cli.files import check_outputs, require_report_extra, writing
from poolwright.cli.options import Json, SettingsOptions
from poolwright.cli.output import note, print_json
from poolwright.cli.plan import BasicLoad, PremiumLoad, note_money
from poolwright.cli.progress import progress
from poolwright.cli.tables import print_table
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.sweep import Sweep

_FIGURES = "premium_servers", "basic_servers", "net_revenue_per_hour", "premium_loss", "basic_loss"


def command(
    setting: Annotated[
        str,
        typer.Argument(
            metavar="KEY=FROM:TO:STEP", help="Such as premium.penalty_per_rejection=0:5:0.25."
        ),
    ],
    options: SettingsOptions,
    premium_load: PremiumLoad = 300,
    basic_load: BasicLoad = 250,
    csv_file: Annotated[
        Path | None, typer.Option("--csv", metavar="FILE", help="Write CSV; - for stdout.")
    ] = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Draw a .png, .svg or .pdf.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show allocation and net revenue at a steady load, as one setting varies."""
    piped = csv_file == Path("-")
    if piped and as_json:
        raise InputError("--csv - and --json both use standard output; keep one")
    if plot:
        require_report_extra("--plot")
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    check_outputs({"--csv": None if piped else csv_file, "--plot": plot}, [options.config])

    from poolwright.model.types import Loads
    from poolwright.sweep import sweep

    settings = options.load()
    with progress() as tell:
        swept = sweep(settings, setting, Loads(premium_load, basic_load), partial(tell, "sweeping"))
    note_money(settings)
    first, *others = swept.points
    if others and all(point.plans == first.plans for point in others):
        note(f"{swept.key} changes nothing here at a steady load; `poolwright replay` may show it")
    if piped:
        print(_csv(swept), end="")
    elif as_json:
        print_json(_document(swept))
    else:
        _print(swept)
    if csv_file and not piped:
        with writing(csv_file):
            csv_file.write_text(_csv(swept), encoding="utf-8")
    if plot:
        from poolwright.report.sweep_chart import save_sweep

        with writing(plot):
            save_sweep(swept, plot)


def _print(swept: "Sweep") -> None:
    print(
        f"Premium + basic servers, and net revenue an hour, as {swept.key} varies, at "
        f"{swept.loads.premium:g} premium and {swept.loads.basic:g} basic erlangs."
    )
    rows = [["Value", *(cell for name in swept.points[0].plans for cell in (name, "Net"))]]
    largest = max(point.plans["always-on"].fees_per_hour for point in swept.points)
    for point in swept.points:
        rows.append([point.text])
        for plan in point.plans.values():
            sizes = f"{plan.premium_servers:,} + {plan.basic_servers:,}"
            rows[-1] += sizes, f"{plan.net_revenue_per_hour:z,.{2 if largest >= 10 else 4}f}"
    print_table(rows)


def _csv(swept: "Sweep") -> str:
    text, models = io.StringIO(), swept.points[0].plans
    write = csv.writer(text, lineterminator="\n").writerow
    write(
        [swept.key, *(f"{model}_{name}".replace("-", "_") for model in models for name in _FIGURES)]
    )
    for point in swept.points:
        figures = (getattr(plan, name) for plan in point.plans.values() for name in _FIGURES)
        write([point.value, *figures])
    return text.getvalue()


def _document(swept: "Sweep") -> dict[str, object]:
    points = [
        {"value": point.value} | {name: dataclasses.asdict(p) for name, p in point.plans.items()}
        for point in swept.points
    ]
    return {"key": swept.key, "points": points}
