"""What a policy is given, and what it answers."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

from poolwright.model.money import Plan
from poolwright.model.types import Loads, Sizes


class Bounds(NamedTuple):
    """The sizes a policy may choose. The lows always fit under the highs and the total."""

    low: Sizes
    high: Sizes
    total: int

    @property
    def most_premium(self) -> int:
        return min(self.high.premium, self.total - self.low.basic)

    def most_basic(self, premium: int) -> int:
        return min(self.high.basic, self.total - premium)

    def nearest(self, premium: int, basic: int) -> Sizes:
        """The closest allowed sizes; premium is served first."""
        premium = min(max(premium, self.low.premium), self.most_premium)
        return Sizes(premium, min(max(basic, self.low.basic), self.most_basic(premium)))

    def premium_between(self, low: int, high: int) -> "Bounds":
        """These bounds, with the premium pool narrowed as far as they allow."""
        low, high = self.nearest(low, 0).premium, self.nearest(high, 0).premium
        return Bounds(Sizes(low, self.low.basic), Sizes(high, self.high.basic), self.total)


@dataclass(frozen=True)
class Reading:
    """An observation that passed its checks. Times are Unix seconds; pairs are premium, basic."""

    start: float
    end: float
    covered: float  # seconds
    rates: Loads  # arrivals per second
    rejected: Loads | None  # rejections per second
    busy: Loads | None  # jobs by pool, at the end
    sizes: Sizes | None


@dataclass(frozen=True)
class Situation:
    reading: Reading
    price: float  # per kWh, over the span that the decision governs
    learnt: bool  # if not, the reading is partial, and its rates are a floor under the forecast


@dataclass(frozen=True)
class Proposal:
    plan: Plan
    errors: Loads  # the percentile of each class's forecast error, as a ratio
    why: str

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.plan.premium_servers, self.plan.basic_servers)


class Policy(Protocol):
    memory: Any  # a dataclass of numbers and fixed-size arrays: all that the policy has learnt
    fitted_to: str  # the settings without which that memory means nothing, in words

    def learn(self, reading: Reading) -> None: ...

    def propose(self, situation: Situation, bounds: Bounds) -> Proposal:
        """Choose within the bounds. Changes nothing, so it may be asked again with others."""
