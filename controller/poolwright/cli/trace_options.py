"""The flags of every command that reads a trace or a price file."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from poolwright.cli.output import note
from poolwright.traces.hints import DateOrder, DecimalMark, Gaps, Hints, PriceUnit, Values

if TYPE_CHECKING:
    from poolwright.model.prices import Prices
    from poolwright.settings import Settings
    from poolwright.traces.demand import Demand


def _flag(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, case_sensitive=False, rich_help_panel="Reading files"
    )


@dataclasses.dataclass(frozen=True)
class TraceOptions:
    time_column: Annotated[
        str | None, _flag("The time of a row, or a date and an hour: DATE,HOUR.", "NAME")
    ] = None
    premium_column: Annotated[str | None, _flag("Premium arrivals.", "NAME")] = None
    basic_column: Annotated[str | None, _flag("Basic arrivals.", "NAME")] = None
    count_column: Annotated[str | None, _flag("Arrivals of both classes.", "NAME")] = None
    premium_share: Annotated[
        float | None, _flag("The premium share of undivided arrivals; 0.5 if not given.", "SHARE")
    ] = None
    class_column: Annotated[str | None, _flag("The class of a row.", "NAME")] = None
    premium_class: Annotated[
        str | None, _flag("The classes that are premium; all others are basic.", "A,B")
    ] = None
    length_column: Annotated[str | None, _flag("How long a job ran.", "NAME")] = None
    end_column: Annotated[str | None, _flag("When a job or a row ended.", "NAME")] = None
    values: Annotated[
        Values | None,
        _flag("What a row holds: arrivals, arrivals a second, a running total, or one job."),
    ] = None
    gaps: Annotated[Gaps, _flag("What time without a row means.")] = "unknown"
    price_column: Annotated[
        str | None, _flag("Any unambiguous part of the price column's name.", "NAME")
    ] = None
    price_unit: Annotated[
        PriceUnit | None, _flag("What prices are per, where the header does not say.")
    ] = None
    timezone: Annotated[
        str | None,
        _flag("The zone of local times; else the file's own, else control.timezone.", "ZONE"),
    ] = None
    date_order: Annotated[DateOrder | None, _flag("Whether 01/02/2025 has the day first.")] = None
    decimal: Annotated[DecimalMark | None, _flag("The decimal mark, where 1,234 is unclear.")] = (
        None
    )
    scale: Annotated[float | None, _flag("Multiply arrivals by this.", "F")] = None
    mean_load: Annotated[float | None, _flag("Scale arrivals to this mean load.", "ERLANGS")] = None
    start: Annotated[
        str | None, _flag("Begin at this time, or this long before the end.", "TIME", "--from")
    ] = None
    end: Annotated[
        str | None, _flag("Stop before this time, or this long before the end.", "TIME", "--to")
    ] = None

    def read(self, path: str | Path, settings: "Settings") -> "Demand":
        """Read, cut and scale a trace, and print what the user should know about it."""
        from poolwright.traces.read import read_demand
        from poolwright.traces.reshape import cut, scaled

        hints = self.hints(settings)
        demand = cut(read_demand(path, hints), self.start, self.end)
        job_seconds = settings.farm.mean_job_length.total_seconds()
        demand = scaled(demand, self.scale, self.mean_load, job_seconds)
        for each in demand.notes:
            note(each)
        return demand

    def read_prices(self, path: str | Path, settings: "Settings") -> "Prices":
        raise NotImplementedError

    def hints(self, settings: "Settings") -> Hints:
        names = {field.name for field in dataclasses.fields(Hints)}
        given = {name: value for name, value in vars(self).items() if name in names}
        return Hints(**given, default_timezone=settings.control.timezone)
