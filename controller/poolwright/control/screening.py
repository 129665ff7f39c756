"""Tell good data from bad. Missing or bad is never read as zero."""

from collections.abc import Mapping, Sequence
from numbers import Real

from poolwright.control.measurement import Measurement, PoolStatus
from poolwright.policies.base import Reading
from poolwright.settings import Settings

_MOST_PLAUSIBLE = 1e15
_SHORTEST_COVER = 1e-6  # seconds


def count(value: object) -> float | None:
    """The value, if it can be a count: not missing, NaN, infinite or negative."""
    if isinstance(value, float | int | Real) and 0 <= float(value) <= _MOST_PLAUSIBLE:
        return float(value)
    return None


def screen(
    settings: Settings,
    start: float,
    end: float,
    found: Measurement,
    pools: PoolStatus,
    needs_arrivals: bool,
) -> Reading | str:
    """The counts of a window as a Reading, or what is wrong with them."""
    names = settings.pool_names
    covered = min(count(found.covered_seconds) or 0, end - start)
    arrivals, busy = _all_counts(found.arrivals, names), _all_counts(found.busy, names)
    shows_demand = found.arrivals or (busy and not needs_arrivals)
    if covered < _SHORTEST_COVER or not shows_demand:
        return "no data on arrivals" if needs_arrivals else "no data on demand"
    if found.arrivals and not arrivals:
        name = next(name for name in names if count(found.arrivals.get(name)) is None)
        what = settings.key(name, "arrivals").replace("_", " ")
        return f"{what} are {found.arrivals.get(name, 'missing')}"
    rejected, waiting = _all_counts(found.rejected, names), _all_counts(found.waiting, names)
    return Reading(
        start=start,
        end=end,
        covered=covered,
        rates=tuple(jobs / covered for jobs in arrivals or ()),
        rejected=rejected and tuple(jobs / covered for jobs in rejected),
        busy=busy,
        waiting=sum(waiting) if waiting else None,
        sizes=pools.sizes,
        actual=pools.actual,
        ready=pools.ready,
        pretended=pools.pretended,
        whole=covered >= (end - start) / 2 and not found.partial,
        price=settings.energy.price_per_kwh,
    )


def _all_counts(values: Mapping[str, float], names: Sequence[str]) -> tuple[float, ...] | None:
    """A count for each name, unless one is missing or bad."""
    counts = tuple(jobs for name in names if (jobs := count(values.get(name))) is not None)
    return counts if len(counts) == len(names) else None
