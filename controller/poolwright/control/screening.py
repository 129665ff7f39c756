"""Checks the counts of a window, so that a missing or bad count is never read as zero demand."""

from collections.abc import Mapping, Sequence

from poolwright.control.measurement import Measurement, PoolStatus, valid_count
from poolwright.policies.base import Reading
from poolwright.settings import Settings

_SHORTEST_COVER = 1e-6  # seconds


def screen(
    settings: Settings,
    start: float,
    end: float,
    measured: Measurement,
    pools: PoolStatus,
    needs_arrivals: bool,
) -> Reading | str:
    """Return the counts of a window as a Reading, or a phrase that says what is wrong."""
    names = settings.pool_names
    covered = min(valid_count(measured.covered_seconds) or 0, end - start)
    arrivals, busy = _all_counts(measured.arrivals, names), _all_counts(measured.busy, names)
    shows_demand = measured.arrivals or (busy and not needs_arrivals)
    if covered < _SHORTEST_COVER or not shows_demand:
        return "no data on arrivals" if needs_arrivals else "no data on demand"
    if measured.arrivals and not arrivals:
        name = next(name for name in names if valid_count(measured.arrivals.get(name)) is None)
        what = settings.key(name, "arrivals").replace("_", " ")
        return f"{what} are {measured.arrivals.get(name, 'missing')}"
    rejected, waiting = _all_counts(measured.rejected, names), _all_counts(measured.waiting, names)
    return Reading(
        start=start,
        end=end,
        covered=covered,
        rates=tuple(jobs / covered for jobs in arrivals or ()),
        rejected=rejected and tuple(jobs / covered for jobs in rejected),
        busy=busy,
        waiting=sum(waiting) if waiting else None,
        queue_lengths=measured.queue_lengths,
        sizes=pools.sizes,
        actual=pools.actual,
        ready=pools.ready,
        pretended=pools.pretended,
        whole=covered >= (end - start) / 2 and not measured.partial,
        price=settings.energy.price_per_kwh,
    )


def _all_counts(values: Mapping[str, float], names: Sequence[str]) -> tuple[float, ...] | None:
    """A count for each name, unless one is missing or bad."""
    counts = tuple(jobs for name in names if (jobs := valid_count(values.get(name))) is not None)
    return counts if len(counts) == len(names) else None
