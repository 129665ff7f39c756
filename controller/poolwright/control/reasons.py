"""Decisions in words, for an operator who asks why."""

from collections.abc import Iterable

from poolwright.model.types import PoolSizes
from poolwright.policies.base import Proposal
from poolwright.settings import Settings


def decided(
    settings: Settings, proposal: Proposal, before: PoolSizes | None, remarks: Iterable[str]
) -> str:
    """What changed and why, and then each limit that bound it. The figures are in the plan."""
    sizes = describe_sizes(settings, proposal.sizes)
    if before == proposal.sizes:
        sizes = f"keeping {sizes}"
    elif before and (change := sum(proposal.sizes) - sum(before)):
        sizes = f"{'up' if change > 0 else 'down'} {abs(change)} to {sizes}"
    elif before:
        sizes = f"moving {abs(proposal.sizes[0] - before[0])} to make {sizes}"
    return "; ".join(filter(None, [f"{sizes}, {proposal.why}", *remarks]))


def held(settings: Settings, sizes: PoolSizes, problem: str, remarks: Iterable[str]) -> str:
    return "; ".join([f"holding {describe_sizes(settings, sizes)}: {problem}", *remarks])


def describe_sizes(settings: Settings, sizes: PoolSizes) -> str:
    if settings.pool:
        noun = "spare server" if settings.single_use else "server"
        return f"{sizes[0]} {noun}{'' if sizes[0] == 1 else 's'}"
    pools = zip(sizes, settings.pool_names, strict=True)
    return " + ".join(f"{size} {name}" for size, name in pools) + " servers"
