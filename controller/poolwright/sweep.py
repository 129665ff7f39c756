"""The steady-state optimum, as one setting varies."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal, DecimalException
from operator import attrgetter

from poolwright.control.planning import plan, plan_pool
from poolwright.durations import format_duration, parse_duration
from poolwright.errors import InputError
from poolwright.model.money import Plan
from poolwright.model.pool_plan import PoolPlan
from poolwright.settings import Settings
from poolwright.settings.load import changed

MODELS = {"overflow": "optimal", "isolated": "isolated", "always-on": "always-on"}
ONE_POOL_MODEL = "best"
MOST_POINTS = 2001
_EXAMPLE = "such as premium.penalty_per_rejection=0:5:0.25 or farm.mean_job_length=1h:4h:30m"


@dataclass(frozen=True)
class SweepPoint:
    value: float  # a duration is in seconds
    text: str  # as --set takes it
    plans: dict[str, Plan | PoolPlan]  # by the names of MODELS, or ONE_POOL_MODEL


@dataclass(frozen=True)
class Sweep:
    key: str
    is_duration: bool
    loads: tuple[float, ...]  # erlangs, by class
    points: list[SweepPoint]


def sweep(
    settings: Settings,
    text: str,
    loads: tuple[float, ...],
    progress: Callable[[float], None] = lambda _: None,
) -> Sweep:
    """`text` is KEY=FROM:TO:STEP. TO is included where a step lands on it."""
    key, _, bounds = (part.strip() for part in text.partition("="))
    if bounds.count(":") != 2:
        raise InputError(f"{text[:100]!r} is not KEY=FROM:TO:STEP, {_EXAMPLE}")
    texts = _values(bounds)
    varied = [changed(settings, {key: spelled}) for spelled in texts]  # errors come before any work
    first_value, points = attrgetter(key)(varied[0]), []
    if isinstance(first_value, bool) or not isinstance(first_value, int | float | timedelta):
        raise InputError(f"{key} is not a number or a duration; sweep one that is, {_EXAMPLE}")
    for point_settings, spelled in zip(varied, texts, strict=True):
        value = attrgetter(key)(point_settings)
        number = value.total_seconds() if isinstance(value, timedelta) else value
        points.append(SweepPoint(number, spelled, _plans(point_settings, loads)))
        progress(len(points) / len(texts))
    return Sweep(key, isinstance(first_value, timedelta), loads, points)


def _plans(settings: Settings, loads: tuple[float, ...]) -> dict[str, Plan | PoolPlan]:
    if len(loads) == 1:
        best = plan_pool(changed(settings, {"control.policy": "lookahead"}), loads[0])
        return {ONE_POOL_MODEL: best}
    return {
        name: plan(changed(settings, {"control.policy": policy}), loads[0], loads[1])
        for name, policy in MODELS.items()
    }


def _values(bounds: str) -> list[str]:
    """List the values of FROM:TO:STEP. Decimal arithmetic makes three steps of 0.1 exactly 0.3."""
    parts = bounds.split(":")
    is_time = parts[2].strip().endswith(tuple("smhdwy"))
    try:
        first, last, step = (
            Decimal(str(parse_duration(part).total_seconds()) if is_time else part)
            for part in parts
        )
        if not all(n.is_finite() and abs(n.adjusted()) < 30 for n in (first, last, step)):
            raise DecimalException
    except DecimalException:
        raise InputError(
            f"{bounds[:100]!r} is not three numbers or durations, {_EXAMPLE}"
        ) from None
    if step <= 0 or last < first:
        raise InputError(f"{bounds}: STEP must be above 0, and TO at least FROM")
    if (last - first) / step >= MOST_POINTS:
        raise InputError(f"{bounds} has over {MOST_POINTS:,} values; use a larger STEP")
    values = [first + n * step for n in range(int((last - first) / step) + 1)]
    return [format_duration(float(value)) if is_time else f"{value:f}" for value in values]
