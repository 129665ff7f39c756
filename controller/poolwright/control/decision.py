"""The public forms of a decision, for two pools and for one."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from poolwright.model.money import Plan
from poolwright.model.pool_plan import PoolPlan
from poolwright.model.types import PoolSizes
from poolwright.policies.base import Proposal


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The sizes of two pools, with the reason for them."""

    time: datetime
    premium_servers: int
    basic_servers: int
    reason: str
    # The forecast loads, with the money and losses to expect. None where the sizes are held.
    expected: Plan | None = None
    premium_forecast_error: float | None = None  # the configured percentile, as a ratio
    basic_forecast_error: float | None = None
    limits: tuple[str, ...] = ()  # the limits that bound it; see `limits.LIMITS`
    details: dict[str, str] = field(default_factory=dict, hash=False)  # figures, by their labels

    @property
    def sizes(self) -> PoolSizes:
        """The servers of each pool, premium first."""
        return self.premium_servers, self.basic_servers

    @property
    def held(self) -> bool:
        """True where data was missing or bad, so that nothing was learnt and nothing shrank."""
        return self.expected is None


@dataclass(frozen=True, kw_only=True)
class PoolDecision:
    """The size of one pool, with the reason for it."""

    time: datetime
    servers: int  # the total or, for single use, the spares
    reason: str
    # The forecast load, with the waits and costs to expect. None where the size is held.
    expected: PoolPlan | None = None
    forecast_error: float | None = None  # the configured percentile, as a ratio
    limits: tuple[str, ...] = ()
    details: dict[str, str] = field(default_factory=dict, hash=False)
    recurring: tuple[str, ...] = ()  # the batches that a clock was found to start, in words

    @property
    def sizes(self) -> PoolSizes:
        """`servers` as a tuple, for code that handles both kinds of farm."""
        return (self.servers,)

    @property
    def held(self) -> bool:
        """True where data was missing or bad, so that nothing was learnt and nothing shrank."""
        return self.expected is None


AnyDecision = Decision | PoolDecision


def make_decision(
    time: datetime,
    sizes: PoolSizes,
    reason: str,
    limits: tuple[str, ...],
    proposal: Proposal | None = None,
) -> AnyDecision:
    """Build the form that fits the number of pools. Without a proposal, the decision is held."""
    common: dict[str, Any] = {"time": time, "reason": reason, "limits": limits}
    common["expected"] = proposal and proposal.plan
    common["details"] = dict(proposal.details) if proposal else {}
    errors = proposal.errors if proposal else (None, None)
    if len(sizes) == 1:
        common["recurring"] = proposal.recurring if proposal else ()
        return PoolDecision(servers=sizes[0], forecast_error=errors[0], **common)
    return Decision(
        premium_servers=sizes[0],
        basic_servers=sizes[1],
        premium_forecast_error=errors[0],
        basic_forecast_error=errors[1],
        **common,
    )
