"""The report of a replay: one HTML file with inline SVG charts, which opens offline."""

from collections.abc import Iterator, Sequence
from importlib.metadata import version
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2
import numpy as np
from matplotlib.figure import Figure

from poolwright.durations import format_duration
from poolwright.replay.entrants import decision_period
from poolwright.replay.verdict import summary
from poolwright.replay.verdict.recording import Recording
from poolwright.replay.verdict.standings import Results, Standing
from poolwright.report import pool_charts, replay_charts
from poolwright.report.style import inline_svg, look

# The other sections say nothing about a replay, and may hold secrets.
_SECTIONS = ("farm", "pool", "premium", "basic", "energy", "control")


class Chart(NamedTuple):
    title: str
    caption: str
    figure: Figure
    table: Sequence[Sequence[str]] = ()


def render(results: Results, trace_name: str, notes: Sequence[str]) -> str:
    is_one_pool = results.scenario.settings.pool is not None
    shown = results.best(rival=False) or results.standings[0]
    with look():
        drawn = (_one_pool_charts if is_one_pool else _two_pool_charts)(results, shown)
        charts = [
            (chart, inline_svg(chart.figure, f"chart{number}"))
            for number, chart in enumerate(drawn if results.jobs else ())
        ]
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    template = files(__package__).joinpath("report.html").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        trace_name=trace_name,
        verdict=summary.verdict(results),
        method=summary.method(results),
        table=summary.table(results) if results.jobs else (),
        is_one_pool=is_one_pool,
        fairness=summary.fairness(results),
        notes=notes,
        charts=charts,
        last_decision=results.last_decision,
        settings=_settings(results),
        version=version("poolwright"),
    )


def _one_pool_charts(results: Results, shown: Standing) -> Iterator[Chart]:
    scenario = results.scenario
    if points := summary.curve_table(results):
        yield Chart(
            f"Cost against {'refusals' if scenario.terms.refuses else 'wait'}",
            "Lower and further left is better. The ringed points are those of the table above. "
            "Pick a point, and find the setting that gives it by its number below.",
            pool_charts.curve(results),
            points,
        )
    yield Chart("Where the waste went", "Less is better.", replay_charts.waste(results))
    for recording, part in zip(shown.recordings, ("", ", in close-up"), strict=False):
        yield Chart(
            f"Demand and servers under {results.name_of(shown)}{part}",
            "The pale area is idle or booting." + _averaging_note(results, shown, recording),
            pool_charts.pool(scenario, recording),
        )


def _two_pool_charts(results: Results, shown: Standing) -> Iterator[Chart]:
    scenario = results.scenario
    yield Chart(
        "Where the waste went",
        "Waste is the net revenue given up against a farm that serves every job with no idle "
        "server and no start. Less is better.",
        replay_charts.waste(results),
    )
    for recording, part in zip(shown.recordings, ("", ", in close-up"), strict=False):
        yield Chart(
            f"Demand, busy servers and pool sizes under {shown.name}{part}",
            "Servers above the busy line are idle. Where the two meet, jobs are turned away."
            + _averaging_note(results, shown, recording),
            replay_charts.pools(scenario, recording),
        )
    yield Chart(
        "Cumulative net revenue",
        "Fees, less energy, rent, penalties and starts. Rivals are dashed.",
        replay_charts.cumulative(results, _leaders(results)),
    )
    recording = shown.recordings[-1]
    if not np.isnan(recording.means()["forecast"]).all():
        yield Chart(
            "Forecast against actual",
            f"What {shown.name} expected for each epoch before it began, and what came."
            + _averaging_note(results, shown, recording),
            replay_charts.forecast(scenario, recording),
        )


def _averaging_note(results: Results, shown: Standing, recording: Recording) -> str:
    if recording.width == decision_period(results.scenario, shown.name):
        return ""
    return f" Each step is a mean over {format_duration(recording.width)}."


def _leaders(results: Results) -> list[Standing]:
    """The two best of ours, the two best rivals, and last the one to measure them against."""
    standings = results.standings
    base = next((standing for standing in standings if standing.name == "always-on"), standings[-1])
    distinct: dict[float, Standing] = {}  # policies that made the same decisions would overlap
    for standing in standings:
        if standing is not base:
            distinct.setdefault(standing.mean("net_revenue"), standing)
    ours = [standing for standing in distinct.values() if not standing.is_rival]
    rivals = [standing for standing in distinct.values() if standing.is_rival]
    return [*ours[:2], *rivals[:2], base]


def _settings(results: Results) -> dict[str, dict[str, str]]:
    settings = results.scenario.settings
    hidden = {"energy": {"price_query"}, "control": {"policy"}}
    if settings.pool:
        hidden["control"] |= {"search", "blocking_cap", "level_smoothing", "trend_smoothing"}
    tree = settings.model_dump(mode="json", by_alias=True, exclude=hidden, exclude_none=True)
    if path := tree["energy"].get("price_file"):
        tree["energy"]["price_file"] = Path(path).name
    if settings.pool and not (results.scenario.prices or settings.energy.price_per_kwh):
        del tree["energy"]
    if settings.pool and "mean_job_length" not in settings.farm.model_fields_set:
        tree["farm"]["mean_job_length"] = "learnt"
    return {
        section: {key: _spelled(value) for key, value in values.items() if value not in ({}, [])}
        for section in _SECTIONS
        if (values := tree.get(section)) is not None
    }


def _spelled(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_spelled(item)}" for key, item in value.items())
    if isinstance(value, list):
        return "; ".join(map(_spelled, value))
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)
