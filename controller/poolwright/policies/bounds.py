"""The sizes that the paper's two pools may have."""

from typing import NamedTuple

from poolwright.model.types import Sizes
from poolwright.policies.base import SizeRange


class Bounds(NamedTuple):
    """A SizeRange with the two pools by name."""

    low: Sizes
    high: Sizes
    total: int

    @classmethod
    def of(cls, allowed: SizeRange) -> "Bounds":
        return cls(Sizes(*allowed.low), Sizes(*allowed.high), allowed.total)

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
