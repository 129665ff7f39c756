"""The public forms of the counts of one window of time.

Their fields are named after the pools. Inside, both forms become a Measurement.
"""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from poolwright.control.measurement import Measurement
from poolwright.errors import InputError
from poolwright.model.prices import Prices
from poolwright.settings import Settings


@dataclass(frozen=True, kw_only=True)
class Observation:
    """One window of a farm of two pools. `start` and `end` must have a time zone.

    None means not known. Arrivals that are None, negative or not finite hold the sizes.
    """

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
        _check_times(self)


@dataclass(frozen=True, kw_only=True)
class PoolObservation:
    """One window of a farm of one pool. `start` and `end` must have a time zone.

    None means not known. Where arrivals are never counted, `busy` alone is enough. Once they have
    been, arrivals that are None hold the size, as negative or infinite ones do.
    """

    start: datetime
    end: datetime
    arrivals: float | None = None  # in the window, refused or not
    covered_seconds: float | None = None  # the time that the counts cover; None for all of it
    refused: float | None = None
    busy: float | None = None  # running jobs, at the window's end
    waiting: float | None = None
    servers: int | None = None  # the number in force: the total or, for single use, the spares
    prices: Prices | None = None  # those known for the time ahead

    def __post_init__(self) -> None:
        _check_times(self)


def measurement_of(observation: Observation | PoolObservation, settings: Settings) -> Measurement:
    if isinstance(observation, PoolObservation) != bool(settings.pool):
        raise InputError(
            "these settings have one pool, so give a PoolObservation"
            if settings.pool
            else "these settings have two pools, so give an Observation, or add a `pool` section"
        )
    start, end, covered = observation.start, observation.end, observation.covered_seconds
    return Measurement(
        covered_seconds=end.timestamp() - start.timestamp() if covered is None else covered,
        **{
            quantity: _known(observation, settings, quantity)
            for quantity in ("arrivals", "rejected", "busy", "waiting", "servers")
        },
    )


def _known(observation: Observation | PoolObservation, settings: Settings, quantity: str) -> Any:
    fields = {name: settings.key(name, quantity) for name in settings.pool_names}
    values = {name: getattr(observation, field, None) for name, field in fields.items()}
    return {name: value for name, value in values.items() if value is not None}


def _check_times(observation: Observation | PoolObservation) -> None:
    kind = type(observation).__name__
    for name, moment in (("start", observation.start), ("end", observation.end)):
        if not isinstance(moment, datetime) or moment.utcoffset() is None:
            raise InputError(f"{kind}.{name} must be a datetime with a time zone")
    if observation.end.timestamp() <= observation.start.timestamp():
        raise InputError(f"{kind}.end must be after {kind}.start")
