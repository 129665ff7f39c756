"""The flags of every command that reads a trace or a price file."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from poolwright.cli.output import note
from poolwright.errors import InputError
from poolwright.traces.hints import DateOrder, DecimalMark, Gaps, Hints, PriceUnit, Values

if TYPE_CHECKING:
    from poolwright.model.prices import Prices
    from poolwright.settings import Settings
    from poolwright.traces.demand import Demand
    from poolwright.traces.prices.read import PriceTable


def _flag(text: str, metavar: str | None = None, *names: str) -> Any:
    return typer.Option(
        *names, help=text, metavar=metavar, case_sensitive=False, rich_help_panel="Reading files"
    )


def _condition(text: str) -> tuple[str, str]:
    """A value may hold an equals sign of its own, as in `agent_query_rules=queue=gpu`."""
    column, equals, value = text.partition("=")
    if not (column.strip() and equals):
        raise InputError(f"--where {text!r} must be COLUMN=VALUE, such as labels=ubuntu-latest")
    return column.strip(), value


@dataclasses.dataclass(frozen=True)
class TraceOptions:
    where: Annotated[
        list[str] | None,
        _flag("Keep the rows with this value, also within a list. Repeatable.", "COLUMN=VALUE"),
    ] = None
    sheet: Annotated[str | None, _flag("The sheet of a workbook.", "NAME")] = None
    time_column: Annotated[
        str | None,
        _flag("The time of a row, or DATE,HOUR or DATE,SLOT or DATE,HOUR,QUARTER.", "NAME"),
    ] = None
    premium_column: Annotated[str | None, _flag("Premium arrivals.", "NAME")] = None
    basic_column: Annotated[str | None, _flag("Basic arrivals.", "NAME")] = None
    count_column: Annotated[str | None, _flag("The column or series of all arrivals.", "NAME")] = (
        None
    )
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
        _flag(
            "What a row holds: arrivals, arrivals a second, a cumulative total, "
            "the jobs running at once, or one job."
        ),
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
        _flag("The zone of a file that states none; control.timezone if not given.", "ZONE"),
    ] = None
    date_order: Annotated[DateOrder | None, _flag("Whether 01/02/2025 has the day first.")] = None
    decimal: Annotated[DecimalMark | None, _flag("The decimal mark, where 1,234 is unclear.")] = (
        None
    )
    scale: Annotated[float | None, _flag("Multiply arrivals by this.", "F")] = None
    mean_load: Annotated[
        float | None, _flag("Scale arrivals to a mean of this many jobs at once.", "ERLANGS")
    ] = None
    start: Annotated[
        str | None, _flag("Begin at this time, or this long before the end.", "TIME", "--from")
    ] = None
    end: Annotated[
        str | None, _flag("Stop before this time, or this long before the end.", "TIME", "--to")
    ] = None

    def read(
        self, path: str | Path, settings: "Settings", *, only_looking: bool = False
    ) -> "Demand":
        """Read, cut and scale a trace, and print what the user should know about it."""
        from poolwright.traces.demand.read import read_demand
        from poolwright.traces.demand.reshape import cut, gaps, moment, scaled

        self._check_scaling()
        demand = read_demand(path, self._hints(settings))
        if self.start or self.end:
            start, end, zone, order = demand.start, demand.end, demand.zone, self.date_order
            first = moment(self.start, "--from", zone, end, order) if self.start else start
            last = moment(self.end, "--to", zone, end, order) if self.end else end
            demand = cut(demand, first, last)
        for time, problem in demand.strays:
            if demand.start <= time <= demand.end:
                if not only_looking:  # a stray time adds empty years, which take hours to replay
                    raise InputError(problem)
                demand = dataclasses.replace(demand, notes=(*demand.notes, problem))
        factor = self.scale
        if self.mean_load is not None:
            load = demand.mean_load(settings.farm.mean_job_length.total_seconds())
            if load < 1e-12:
                raise InputError(f"{path} has no arrivals for --mean-load to scale")
            factor = self.mean_load / load
        if factor is not None and factor != 1:
            demand = scaled(demand, factor)
        if holes := gaps(demand.starts, demand.ends, demand.zone):
            unknown = f"{holes}; demand there is unknown. If there was none, give --gaps zero"
            demand = dataclasses.replace(demand, notes=(*demand.notes, unknown))
        note(*demand.notes)
        return demand

    def read_prices(self, path: str | Path, settings: "Settings") -> "Prices":
        """Read the prices that go with a trace, without the flags that describe the trace."""
        options = dataclasses.replace(
            self, where=None, sheet=None, time_column=None, end_column=None, decimal=None
        )
        return options.read_price_table(path, settings).prices

    def read_price_table(self, path: str | Path, settings: "Settings") -> "PriceTable":
        from poolwright.traces.prices.read import read_prices

        energy = settings.energy
        hints = dataclasses.replace(
            self._hints(settings),
            price_column=self.price_column or energy.price_column,
            price_unit=self.price_unit or energy.price_unit,
            date_order=energy.price_date_order or self.date_order,
        )
        table = read_prices(path, hints)
        note(*table.notes)
        return table

    def _hints(self, settings: "Settings") -> Hints:
        names = {field.name for field in dataclasses.fields(Hints)}
        given = {name: value for name, value in vars(self).items() if name in names}
        given["where"] = tuple(map(_condition, self.where or ()))
        return Hints(
            **given,
            default_timezone=settings.control.timezone,
            classes=settings.pool_names,
            job_seconds=settings.farm.mean_job_length.total_seconds(),
        )

    def _check_scaling(self) -> None:
        if self.scale is not None and self.mean_load is not None:
            raise InputError("--scale and --mean-load both set the size of the trace; keep one")
        for flag, value in (("--scale", self.scale), ("--mean-load", self.mean_load)):
            if value is not None and not 0 < value <= 1e12:
                raise InputError(f"{flag} {value:g} must be above 0 and at most 1e12")
