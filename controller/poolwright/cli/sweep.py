"""`poolwright sweep`."""

import csv
import io
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, cast

import typer

from poolwright.cli.files import check_outputs, require_report_extra, writing
from poolwright.cli.options import JSON, SettingsOptions, option
from poolwright.cli.output import note, print_json, print_table, progress
from poolwright.cli.plan import LoadOptions, figures, note_money, pool_table
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.model.money import Plan
    from poolwright.model.pool_plan import PoolPlan
    from poolwright.settings import Settings
    from poolwright.sweep import Sweep

_FIGURES = "premium_servers", "basic_servers", "net_revenue_per_hour", "premium_loss", "basic_loss"
_POOL_FIGURES = "servers", "idle_servers", "mean_wait_seconds", "late_share", "cost_per_hour"


def command(
    setting: Annotated[
        str,
        typer.Argument(
            metavar="KEY=FROM:TO:STEP", help="Such as premium.penalty_per_rejection=0:5:0.25."
        ),
    ],
    options: SettingsOptions,
    load_options: LoadOptions,
    csv_file: Path | None = option("Write CSV; - for stdout.", "FILE", name="--csv"),
    plot: Path | None = option("Draw a .png, .svg or .pdf.", "FILE"),
    as_json: bool = JSON,
) -> None:
    """Show the best sizes and their money at a steady load, as one setting varies."""
    piped = csv_file == Path("-")
    if piped and as_json:
        raise InputError("--csv - and --json both use standard output; keep one")
    if plot:
        require_report_extra("--plot")
        if plot.suffix.lower() not in (".png", ".svg", ".pdf"):
            raise InputError(f"--plot {plot}: the name must end in .png, .svg or .pdf")
    check_outputs({"--csv": None if piped else csv_file, "--plot": plot}, [options.config])

    from poolwright.sweep import sweep

    settings = options.load()
    loads = load_options.by_class(settings)
    with progress("sweeping") as show:
        swept = sweep(settings, setting, loads, show)
    note_money(settings)
    first, *others = swept.points
    if others and all(point.plans == first.plans for point in others):
        note(f"{swept.key} changes nothing here at a steady load; `poolwright replay` may show it")
    if piped:
        print(_csv(swept), end="")
    elif as_json:
        print_json(_document(swept))
    elif settings.pool:
        _print_one_pool(settings, swept)
    else:
        _print_two_pools(swept)
    if csv_file and not piped:
        with writing(csv_file):
            csv_file.write_text(_csv(swept), encoding="utf-8")
    if plot:
        from poolwright.report.sweep_chart import save_sweep

        with writing(plot):
            save_sweep(swept, plot)


def _print_one_pool(settings: "Settings", swept: "Sweep") -> None:
    print(f"The best size as {swept.key} varies, at {swept.loads[0]:g} erlangs (jobs at once):")
    rows = [(point.text, *point.plans.values()) for point in swept.points]
    pool_table(settings, cast("list[tuple[str, PoolPlan]]", rows), "Value")


def _print_two_pools(swept: "Sweep") -> None:
    plans = [cast("dict[str, Plan]", point.plans) for point in swept.points]
    print(
        f"Premium + basic servers, and net revenue an hour, as {swept.key} varies, at "
        f"{swept.loads[0]:g} premium and {swept.loads[1]:g} basic erlangs."
    )
    rows = [["Value", *(cell for name in swept.points[0].plans for cell in (name, "Net"))]]
    largest = max(by_model["always-on"].fees_per_hour for by_model in plans)
    for point, by_model in zip(swept.points, plans, strict=True):
        rows.append([point.text])
        for plan in by_model.values():
            sizes = f"{plan.premium_servers:,} + {plan.basic_servers:,}"
            rows[-1] += sizes, f"{plan.net_revenue_per_hour:z,.{2 if largest >= 10 else 4}f}"
    print_table(rows)


def _csv(swept: "Sweep") -> str:
    text, models = io.StringIO(), swept.points[0].plans
    write = csv.writer(text, lineterminator="\n").writerow
    one_pool = len(swept.loads) == 1
    names = _POOL_FIGURES if one_pool else _FIGURES
    by_model = (f"{model}_{name}".replace("-", "_") for model in models for name in names)
    write([swept.key, *(names if one_pool else by_model)])
    for point in swept.points:
        write([point.value, *(figures(p)[name] for p in point.plans.values() for name in names)])
    return text.getvalue()


def _document(swept: "Sweep") -> dict[str, object]:
    points = []
    for point in swept.points:
        by_model = {name: figures(plan) for name, plan in point.plans.items()}
        is_one_pool = len(by_model) == 1  # its figures need no model's name
        points.append(
            {"value": point.value, **(by_model.popitem()[1] if is_one_pool else by_model)}
        )
    return {"key": swept.key, "points": points}
