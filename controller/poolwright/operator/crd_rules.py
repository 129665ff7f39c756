"""The rules across fields, in CEL, by which the API server refuses a spec.

A spec overrides its release's settings, which the API server cannot see. So a rule checks only the
values that the spec itself gives, and refuses only what no release's settings could make valid.
The operator checks the rest.
"""

from itertools import combinations

from poolwright.kubernetes.api import Json
from poolwright.operator.defaults import OBJECTIVES, UNFIT_COST
from poolwright.settings.root import TWO_POOLS

# In each pair, the first may not be above the second.
_ORDERED = (
    *((f"{pool}.min_servers", "farm.servers") for pool in ("pool", *TWO_POOLS)),
    *((f"{pool}.min_servers", f"{pool}.max_servers") for pool in TWO_POOLS),
    ("energy.idle_watts", "energy.peak_watts"),
)
_OF_ONE_POOL = ("pool", "preset.name", "actuator.target")
_OF_TWO_POOLS = (*TWO_POOLS, *(f"actuator.{pool}" for pool in TWO_POOLS))


def rules() -> list[Json]:
    wrong: dict[str, str] = {}  # by its message, the condition under which a spec is refused
    for low, high in _ORDERED:
        wrong[f"{low} is above {high}; lower the one or raise the other"] = (
            f"{_given(low, high)} && self.{low} > self.{high}"
        )
    first, second = (f"{pool}.min_servers" for pool in TWO_POOLS)
    wrong[f"{first} and {second} add up to more than farm.servers; lower one"] = (
        f"{_given(first, second, 'farm.servers')} && "
        f"self.{first} + self.{second} > self.farm.servers"
    )
    for first, second in combinations(OBJECTIVES, 2):
        wrong[f"{first} and {second} are set together; keep one"] = _given(first, second)
    for when_full, cost in UNFIT_COST.items():
        wrong[f"{cost} does not go with pool.when_full: {when_full}; remove one"] = (
            f"{_given(cost, 'pool.when_full')} && self.pool.when_full == '{when_full}'"
        )
    one, two = (" || ".join(map(_given, keys)) for keys in (_OF_ONE_POOL, _OF_TWO_POOLS))
    mixed = "pool, preset and actuator.target are for one pool, and premium and basic for two"
    wrong[f"{mixed}; keep one kind"] = f"({one}) && ({two})"
    return [{"rule": f"!({rule})", "message": message} for message, rule in wrong.items()]


def _given(*keys: str) -> str:
    """CEL fails on a key of a missing section, so each section is tested before its key."""
    paths = (path for key in keys for path in (key.partition(".")[0], key))
    return " && ".join(f"has(self.{path})" for path in dict.fromkeys(paths))
