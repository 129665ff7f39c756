"""What the controller is told about one window of time."""

from dataclasses import dataclass
from datetime import datetime

from poolwright.errors import InputError
from poolwright.model.prices import Prices


@dataclass(frozen=True, kw_only=True)
class Observation:
    """None means not known. Arrivals that are None, negative or not finite hold the sizes."""

    start: datetime
    end: datetime
    premium_arrivals: float | None
    basic_arrivals: float | None
    covered_seconds: float | None = None  # the time that the counts cover; None for all of it
    premium_rejected: float | None = None  # by class, in the window
    basic_rejected: float | None = None
    premium_busy: float | None = None  # running jobs, by pool, at the window's end
    basic_busy: float | None = None
    premium_servers: int | None = None  # the sizes in force
    basic_servers: int | None = None
    prices: Prices | None = None  # those known for the time ahead

    def __post_init__(self) -> None:
        for name, moment in (("start", self.start), ("end", self.end)):
            if not isinstance(moment, datetime) or moment.utcoffset() is None:
                raise InputError(f"Observation.{name} must be a datetime with a time zone")
        if self.end.timestamp() <= self.start.timestamp():
            raise InputError("Observation.end must be after Observation.start")
