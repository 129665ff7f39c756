"""Electricity prices from a market's export.

Such a file may hold several areas, auctions and currencies, with volumes beside them. One series is
chosen, and converted to a price per kWh by the unit that its heading or title gives.
"""

import re
import unicodedata
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

import numpy as np

from poolwright.model.prices import Prices
from poolwright.model.types import Array
from poolwright.traces.demand.reshape import gaps
from poolwright.traces.files import names
from poolwright.traces.files.cells import Mask
from poolwright.traces.files.numbers import read_numbers
from poolwright.traces.files.table import Table
from poolwright.traces.hints import Hints
from poolwright.traces.times.row_times import RowTimes, read_row_times
from poolwright.traces.times.samples import intervals, read_samples
from poolwright.traces.times.series import split_by
from poolwright.traces.times.time_columns import end_column, time_columns

MOST_BYTES = 64 << 20
_DEAREST_KWH = 2  # With no unit, larger prices may as well be in cents or per MWh.
_PRICE_WORDS = "price|preis|prix|prijs|pris|precio|prezzo|lmp"
_PRICE = re.compile(rf"{_PRICE_WORDS}|(/|per)[ _]?[km]wh", re.I)
_MONEY = re.compile(rf"{_PRICE_WORDS}|cost|tariff|[$€£¥円]|\b(eur|usd|gbp|jpy|ct)\b", re.I)
_CARBON = re.compile(r"co2|carbon|emission|intensit|\b(ghg|moer)\b", re.I)
_MASS = re.compile(r"\b(k?g|grams?|t|tonnes?|lbs?) ?(co2)?[ -]?(eq?)?\.? ?(/|per) ?[km]wh", re.I)
_AMOUNT = re.compile(r"[\[(](%|[kmg]wh?)[\])]", re.I)  # a share, a power or an energy
_CENTS = re.compile(r"(?<![a-zæøåö])(c|ct|cents?|p|pence|[oöø]re|rp|snt|¢)(?![a-z])", re.I)


@dataclass(frozen=True)
class PriceTable:
    prices: Prices
    zone: tzinfo
    notes: tuple[str, ...]
    reading: tuple[tuple[str, str], ...]


def read_prices(path: str | Path, hints: Hints) -> PriceTable:
    table = Table(path, hints, MOST_BYTES)
    timing = read_row_times(table, time_columns(table, prices=True))
    rows, wanted = _chosen_series(table, timing)
    column = _price_column(table, timing, wanted)
    empty = table.error(f"column {table.quoted(column)} is empty; give --price-column")
    numbers = read_numbers(table, column)
    values = np.where(rows, numbers.values, np.nan)
    if np.isnan(values).all():
        raise empty
    per_kwh = values / _per_kwh_divisor(table, column, numbers.unit, values)
    if not rows.all():
        table.keep(rows)
        timing, per_kwh = timing.only(rows), per_kwh[rows]
    samples = read_samples(table, timing, np.zeros(len(table), np.intp), per_kwh[np.newaxis])
    starts, ends, _ = intervals(table, timing, samples)
    known = ~np.isnan(samples.values[0])
    if not known.any():
        raise empty
    has_local_times = np.isnan(timing.dates.start.offset).any()
    if has_local_times and timing.zone_is_assumed and str(samples.zone) == "UTC":
        table.note("the prices name no time zone and are read as UTC; --timezone sets it")
    prices = Prices(starts[known], ends[known], samples.values[0][known])
    if holes := gaps(prices.starts, prices.ends, samples.zone):
        table.note(f"the prices have {holes}; energy.price_per_kwh applies there")
    elif not known.all():
        table.note(f"no price in {names.counted(int((~known).sum()), 'row')} at the start or end")
    return PriceTable(prices, samples.zone, tuple(table.notes), tuple(table.reading.items()))


def _chosen_series(table: Table, timing: RowTimes) -> tuple[Mask, str | None]:
    """The rows of one area or auction, and the part of --price-column that is left for a column."""
    wanted = table.hints.price_column
    texts = table.of_kind("text", besides=[*timing.columns, end_column(table, timing.columns)])
    series, used = split_by(table, timing, texts)
    if not used:
        return np.ones(len(table), bool), wanted
    cells, firsts = list(map(table.cells, used)), np.unique(series, return_index=True)[1]
    labels = [" ".join(column.text(row) for column in cells) for row in firsts]
    parts = wanted.split(",") if wanted else []
    for part in parts:
        if len(found := names.matching(labels, part)) == 1:
            table.reading["rows"] = names.quoted(labels[found[0]])
            return series == found[0], ",".join(other for other in parts if other != part)
    raise table.error(f"it has prices for {names.listed(labels)}; choose one with --price-column")


def _price_column(table: Table, timing: RowTimes, wanted: str | None) -> int:
    numbers = table.of_kind("number", besides=[*timing.columns, end_column(table, timing.columns)])
    if wanted:
        found = [numbers[n] for n in names.matching([table.names[c] for c in numbers], wanted)]
        found = found if len(found) == 1 else [table.find(wanted, "--price-column")]
    else:
        headings = {column: table.heading(column) for column in numbers}
        found = [c for c, text in headings.items() if _PRICE.search(text) and not _is_carbon(text)]
        found = found or [column for column in numbers if not _AMOUNT.search(headings[column])]
    _check_money(table, found or list(range(len(table.names))), table.reading.get("rows", ""))
    if not found:
        raise table.error(f"found no prices in {names.listed(table.names)}; give --price-column")
    if len(found) > 1:
        raise table.error(
            f"which of {table.listed(found)} holds the prices? Give any unambiguous part of its "
            "name with --price-column"
        )
    table.reading["price"] = table.listed(found)
    return found[0]


def _is_carbon(text: str) -> bool:
    text = unicodedata.normalize("NFKC", text).replace("_", " ")
    return bool(_MASS.search(text) or (_CARBON.search(text) and not _MONEY.search(text)))


def _check_money(table: Table, columns: list[int], series: str) -> None:
    """Carbon intensity is per kWh too, and would pass for a very high price."""
    headings = [table.heading(column).strip() for column in columns]
    if not any(map(_MONEY.search, headings)):
        headings += [series, *_unit_columns(table), table.layout.title]
    if carbon := next(filter(_is_carbon, headings), None):
        raise table.error(
            f"{names.quoted(carbon.strip())} is about carbon (as in gCO2eq/kWh) and not money; "
            "give a file of electricity prices, or name a column of them with --price-column"
        )


def _unit_columns(table: Table) -> list[str]:
    return [
        " ".join(sorted(set(table.sample(column))))
        for column in table.of_kind("text")
        if table.has_word(column, ["unit", "units", "currency", "einheit"])
    ]


def _per_kwh_divisor(table: Table, column: int, beside: str, values: Array) -> float:
    """`beside` is the unit that is written in the cells, if any."""
    given, heading = table.hints.price_unit, f"{table.heading(column)} {beside}"
    stated = map(_stated_unit, (heading, *_unit_columns(table), table.layout.title))
    unit, in_cents = next(filter(None, stated), (given, False))
    if unit is None:
        if np.nanmax(np.abs(values)) > _DEAREST_KWH:
            raise table.error(
                f"column {table.quoted(column)} does not say what its prices are per; give "
                "--price-unit MWh or --price-unit kWh, or put a unit such as ct/kWh in its name"
            )
        table.note("the prices name no unit and are read per kWh; --price-unit sets it")
    elif given not in (None, unit):
        table.note(f"{table.name} says per {unit}, so --price-unit does not apply to it")
    table.reading["unit"] = f"{'hundredths ' if in_cents else ''}per {unit or 'kWh'}"
    return (1000 if unit == "MWh" else 1) * (100 if in_cents else 1)


def _stated_unit(text: str) -> tuple[str | None, bool] | None:
    """kWh or MWh, and whether the price is in cents, if the text names only one of the two."""
    found = re.findall(r"(\S{0,8} ?(?:/|per)?[ _]?)([km])wh", text, re.IGNORECASE)
    if len({prefix.lower() for _, prefix in found}) != 1:
        return None
    currency, prefix = found[0]
    return "kWh" if prefix in "kK" else "MWh", bool(_CENTS.search(currency))
