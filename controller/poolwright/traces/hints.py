"""What the user has said about a file. Whatever is None is worked out from the file."""

from dataclasses import dataclass
from typing import Literal

Values = Literal["counts", "rates", "counters", "running", "jobs"]
Gaps = Literal["unknown", "zero"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]
PriceUnit = Literal["kWh", "MWh"]


@dataclass(frozen=True)
class Hints:
    """The last three fields come from the settings. The others are the flags of those names."""

    where: tuple[tuple[str, str], ...] = ()  # each a column and a value
    sheet: str | None = None
    time_column: str | None = None
    premium_column: str | None = None
    basic_column: str | None = None
    count_column: str | None = None
    premium_share: float | None = None
    class_column: str | None = None
    premium_class: str | None = None
    length_column: str | None = None
    end_column: str | None = None
    values: Values | None = None
    gaps: Gaps = "unknown"
    price_column: str | None = None
    price_unit: PriceUnit | None = None
    timezone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    default_timezone: str = "UTC"  # for a file that names no zone, without `timezone`
    classes: tuple[str, ...] = ("premium", "basic")  # of the farm; one pool has one
    job_seconds: float = 9000  # the mean job length, which turns running jobs into arrivals

    @property
    def one_class(self) -> bool:
        return len(self.classes) == 1

    @property
    def has_count_flag(self) -> bool:
        return any((self.count_column, self.premium_column, self.basic_column))
