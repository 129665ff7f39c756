"""Tell good data from bad. Missing or bad is never read as zero."""

from numbers import Real

from poolwright.control.observation import Observation
from poolwright.model.types import Loads, Sizes
from poolwright.policies.base import Reading
from poolwright.settings import Settings

_MOST_PLAUSIBLE = 1e15
_SHORTEST_COVER = 1e-6  # seconds


def count(value: object) -> float | None:
    """The value, if it can be a count: not missing, NaN, infinite or negative."""
    if isinstance(value, float | int | Real) and 0 <= float(value) <= _MOST_PLAUSIBLE:
        return float(value)
    return None


def sizes_in_force(observation: Observation, last_known: Sizes | None) -> Sizes | None:
    premium, basic = count(observation.premium_servers), count(observation.basic_servers)
    if premium is None and basic is None:
        return last_known
    known = last_known or Sizes(0, 0)
    return Sizes(
        known.premium if premium is None else round(premium),
        known.basic if basic is None else round(basic),
    )


def busy_counts(observation: Observation) -> tuple[float | None, float | None]:
    return count(observation.premium_busy), count(observation.basic_busy)


def screen(observation: Observation, sizes: Sizes | None) -> Reading | str:
    """The observation as a Reading, or what is wrong with it."""
    start, end = observation.start.timestamp(), observation.end.timestamp()
    stated = observation.covered_seconds
    covered = end - start if stated is None else min(count(stated) or 0, end - start)
    given = observation.premium_arrivals, observation.basic_arrivals
    arrivals = _pair(*given)
    if given == (None, None) or covered < _SHORTEST_COVER:
        return "no data on arrivals"
    if arrivals is None:
        name, value = ("premium", given[0]) if count(given[0]) is None else ("basic", given[1])
        return f"{name} arrivals are {'missing' if value is None else value}"
    rejected = _pair(observation.premium_rejected, observation.basic_rejected)
    return Reading(
        start=start,
        end=end,
        covered=covered,
        rates=Loads(arrivals.premium / covered, arrivals.basic / covered),
        rejected=rejected and Loads(rejected.premium / covered, rejected.basic / covered),
        busy=_pair(observation.premium_busy, observation.basic_busy),
        sizes=sizes,
    )


def well_covered(reading: Reading) -> bool:
    return reading.covered >= (reading.end - reading.start) / 2


def busy_is_lost(observation: Observation, settings: Settings) -> bool:
    """Whether the busy floor should have a count, and has none."""
    given = observation.premium_busy, observation.basic_busy
    configured = settings.source.premium_busy, settings.source.basic_busy
    return settings.control.busy_floor and any(
        count(value) is None and (value is not None or selector is not None)
        for value, selector in zip(given, configured, strict=True)
    )


def _pair(premium: object, basic: object) -> Loads | None:
    first, second = count(premium), count(basic)
    return None if first is None or second is None else Loads(first, second)
