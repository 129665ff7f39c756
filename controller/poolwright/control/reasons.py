"""Decisions in words, for an operator who asks why."""

from collections.abc import Iterable

from poolwright.model.types import PoolSizes
from poolwright.policies.base import Proposal
from poolwright.settings import Settings


def decided(
    settings: Settings, proposal: Proposal, before: PoolSizes | None, remarks: Iterable[str]
) -> str:
    """Say what changed and why, and then name each limit that bound the decision."""
    change = _change(settings, proposal.sizes, before)
    return "; ".join(filter(None, [f"{change}, {proposal.why}", *remarks]))


def held(
    settings: Settings,
    sizes: PoolSizes,
    before: PoolSizes | None,
    problem: str,
    remarks: Iterable[str],
) -> str:
    """Say why the sizes are held. If a limit has moved them, that comes before the `problem`."""
    if before in (None, sizes):
        opening = f"holding {describe_sizes(settings, sizes)}"
        return "; ".join([f"{opening}: {problem}" if problem else opening, *remarks])
    return "; ".join(filter(None, [_change(settings, sizes, before), *remarks, problem]))


def describe_sizes(settings: Settings, sizes: PoolSizes) -> str:
    if settings.pool:
        noun = "spare server" if settings.single_use else "server"
        return f"{sizes[0]} {noun}{'' if sizes[0] == 1 else 's'}"
    pools = zip(sizes, settings.pool_names, strict=True)
    return " + ".join(f"{size} {name}" for size, name in pools) + " servers"


def _change(settings: Settings, sizes: PoolSizes, before: PoolSizes | None) -> str:
    text = describe_sizes(settings, sizes)
    if not before:
        return text
    if before == sizes:
        return f"keeping {text}"
    if rise := sum(sizes) - sum(before):
        return f"{'up' if rise > 0 else 'down'} {abs(rise)} to {text}"
    return f"moving {abs(sizes[0] - before[0])} to make {text}"
