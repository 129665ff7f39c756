"""`poolwright inspect`."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from poolwright.cli.options import JSON, SettingsOptions, switch
from poolwright.cli.output import print_json
from poolwright.cli.trace_options import TraceOptions
from poolwright.durations import format_duration

if TYPE_CHECKING:
    from datetime import tzinfo

    from poolwright.model.types import Array
    from poolwright.traces.demand import Demand
    from poolwright.traces.prices.read import PriceTable


def command(
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A file, - for standard input, or `example`.")
    ],
    settings_options: SettingsOptions,
    trace: TraceOptions,
    prices: bool = switch("--prices", "The file holds prices."),
    as_json: bool = JSON,
) -> None:
    """Show how a file of demand or prices is read."""
    from poolwright.traces.summary import demand_summary, price_summary

    settings = settings_options.load()
    if prices:
        table = trace.read_price_table(file, settings)
        summary = price_summary(table)
    else:
        demand = trace.read(file, settings, only_looking=True)
        summary = demand_summary(demand, settings.farm.mean_job_length.total_seconds())
    if as_json:
        print_json(summary)
    elif prices:
        _print(_price_lines(table, summary))
    else:
        _print(_demand_lines(demand, summary, format_duration(settings.farm.mean_job_length)))


def _demand_lines(demand: "Demand", summary: dict[str, Any], assumed: str) -> list[tuple[str, str]]:
    from poolwright.traces.summary import sparkline

    rates = demand.total / (demand.ends - demand.starts)
    length, wait = summary.get("mean_job_length_seconds"), summary.get("mean_wait_seconds")
    total = f"{_amount(demand.total.sum())} arrivals"
    if len(demand.names) > 1:
        total += ": " + ", ".join(f"{_amount(n.sum())} {name}" for name, n in demand.counts.items())
    if demand.scaled:
        total += f", scaled by {demand.scale:.4g}"
    lengths = ", with the log's lengths" if length else f", with farm.mean_job_length at {assumed}"
    if demand.running is not None:  # the load is what was recorded, and the arrivals follow from it
        total, lengths = total + lengths, ""
    lines = [
        *demand.reading,
        ("", ""),
        *_span_lines(demand.starts, demand.ends, demand.zone, summary["step_seconds"]),
        ("total", total),
        ("mean load", f"{_amount(summary['mean_load_erlangs'])} erlangs (jobs at once){lengths}"),
        *([] if wait is None else [("mean wait", format_duration(round(wait, 1)))]),
        ("demand", sparkline(demand.starts, demand.ends, rates)),
    ]
    if length and length >= 60:
        length = round(length)
    suggested = {
        "farm.mean_job_length": length and format_duration(max(length, 0.001)),
        **{f"{name}.peakedness": summary.get(f"{name}_peakedness") for name in demand.names},
    }
    if flags := " ".join(f"--set {key}={value}" for key, value in suggested.items() if value):
        lines.append(("suggested", flags))
    return lines


def _price_lines(table: "PriceTable", summary: dict[str, Any]) -> list[tuple[str, str]]:
    from poolwright.traces.summary import sparkline

    prices = table.prices
    low, mean, high = (summary[f"{key}_price_per_kwh"] for key in ("min", "mean", "max"))
    return [
        *table.reading,
        ("", ""),
        *_span_lines(prices.starts, prices.ends, table.zone, summary["step_seconds"]),
        ("count", f"{summary['count']:,}"),
        ("per kWh", f"{low:g} to {high:g}, mean {mean:.4g}"),
        ("prices", sparkline(prices.starts, prices.ends, prices.per_kwh)),
    ]


def _span_lines(
    starts: "Array", ends: "Array", zone: "tzinfo", step: float | None
) -> list[tuple[str, str]]:
    from poolwright.traces.demand.reshape import gaps
    from poolwright.traces.times.zones import spelled

    length = format_duration(round(ends[-1] - starts[0]))
    lines = [("span", f"{spelled(starts[0], zone)} to {spelled(ends[-1], zone)} ({length})")]
    if step is not None:
        lines += [("step", format_duration(step)), ("gaps", gaps(starts, ends, zone) or "none")]
    return lines


def _amount(number: float) -> str:
    return f"{number:,.{1 if number >= 10 else 3}f}".rstrip("0").rstrip(".")


def _print(lines: list[tuple[str, str]]) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    for label, text in lines:  # a console without block characters must still get the figures
        print(f"{label:<10} {text}".rstrip().encode(encoding, "replace").decode(encoding))
