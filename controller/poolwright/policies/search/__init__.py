"""Ways to find the sizes with the least `Problem.cost`."""

from collections.abc import Callable

from poolwright.errors import InputError
from poolwright.model.chain import require_poisson
from poolwright.model.types import Sizes
from poolwright.policies.problem import Problem
from poolwright.policies.search.exact import exact
from poolwright.policies.search.exhaustive import exhaustive
from poolwright.policies.search.global_search import global_search
from poolwright.policies.search.hill_climb import hill_climb
from poolwright.settings import Settings

SEARCHES: dict[str, Callable[[Problem], Sizes]] = {
    "global": global_search,
    "hill-climb": hill_climb,
    "exhaustive": exhaustive,
    "exact": exact,
}


def check_search(settings: Settings) -> None:
    """Refuse a farm that the chosen search would take minutes over, or cannot model."""
    search, farm = settings.control.search, settings.farm
    size, most, unit = {
        "exhaustive": (farm.servers, 5000, "servers"),
        "hill-climb": (farm.servers, 1_000_000, "servers"),
        "exact": (farm.servers * farm.slots_per_server, 1000, "slots"),
    }.get(search, (0, 0, ""))
    if size > most:
        raise InputError(
            f"control.search: the farm is too large for {search} search ({size:,} {unit}, at most "
            f"{most:,}); use control.search=global, or lower farm.servers"
        )
    if search == "exact":
        require_poisson(settings.premium.peakedness, settings.basic.peakedness)


def optimum(problem: Problem) -> Sizes:
    check_search(problem.settings)
    return SEARCHES[problem.settings.control.search](problem)
