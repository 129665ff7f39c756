"""The flags of every command that reads a trace or a price file."""

import dataclasses
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from poolwright.cli.options import option
from poolwright.cli.output import note
from poolwright.errors import InputError
from poolwright.traces.hints import DateOrder, DecimalMark, Gaps, Hints, PriceUnit, Values

if TYPE_CHECKING:
    from poolwright.model.prices import Prices
    from poolwright.settings import Settings
    from poolwright.traces.demand import Demand
    from poolwright.traces.prices.read import PriceTable

_flag = partial(option, case_sensitive=False, rich_help_panel="Reading files")


def _condition(text: str) -> tuple[str, str]:
    """A value may hold an equals sign of its own, as in `agent_query_rules=queue=gpu`."""
    column, equals, value = text.partition("=")
    if not (column.strip() and equals):
        raise InputError(f"--where {text!r} must be COLUMN=VALUE, such as labels=ubuntu-latest")
    return column.strip(), value


@dataclasses.dataclass(frozen=True)
class TraceOptions:
    where: list[str] | None = _flag(
        "Keep the rows with this value, also within a list. Repeatable.", "COLUMN=VALUE"
    )
    sheet: str | None = _flag("The sheet of a workbook.", "NAME")
    time_column: str | None = _flag(
        "The time of a row, or DATE,HOUR or DATE,SLOT or DATE,HOUR,QUARTER.", "NAME"
    )
    premium_column: str | None = _flag("Premium arrivals.", "NAME")
    basic_column: str | None = _flag("Basic arrivals.", "NAME")
    count_column: str | None = _flag("The column or series of all arrivals.", "NAME")
    premium_share: float | None = _flag(
        "The premium share of undivided arrivals; 0.5 if not given.", "SHARE"
    )
    class_column: str | None = _flag("The class of a row.", "NAME")
    premium_class: str | None = _flag("The classes that are premium; all others are basic.", "A,B")
    length_column: str | None = _flag("How long a job ran.", "NAME")
    end_column: str | None = _flag("When a job or a row ended.", "NAME")
    values: Values | None = _flag(
        "What a row holds: arrivals, arrivals a second, a cumulative total, "
        "the jobs running at once, or one job."
    )
    gaps: Gaps = _flag("What time without a row means.", default="unknown")
    price_column: str | None = _flag("Any unambiguous part of the price column's name.", "NAME")
    price_unit: PriceUnit | None = _flag("What prices are per, where the header does not say.")
    timezone: str | None = _flag(
        "The zone of a file that states none; control.timezone if not given.", "ZONE"
    )
    date_order: DateOrder | None = _flag("Whether 01/02/2025 has the day first.")
    decimal: DecimalMark | None = _flag("The decimal mark, where 1,234 is unclear.")
    scale: float | None = _flag("Multiply arrivals by this.", "F")
    mean_load: float | None = _flag(
        "Scale arrivals to a mean of this many jobs at once.", "ERLANGS"
    )
    start: str | None = _flag(
        "Begin at this time, or this long before the end.", "TIME", name="--from"
    )
    end: str | None = _flag(
        "Stop before this time, or this long before the end.", "TIME", name="--to"
    )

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
