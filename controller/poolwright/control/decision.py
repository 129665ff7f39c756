"""What the controller answers."""

from dataclasses import dataclass
from datetime import datetime

from poolwright.model.money import Plan


@dataclass(frozen=True, kw_only=True)
class Decision:
    time: datetime
    premium_servers: int
    basic_servers: int
    reason: str
    # The forecast loads, with the money and losses to expect. None where the sizes are held.
    expected: Plan | None = None
    premium_forecast_error: float | None = None  # the configured percentile, as a ratio
    basic_forecast_error: float | None = None
    limits: tuple[str, ...] = ()  # the limits that bound it; see `limits.LIMITS`

    @property
    def held(self) -> bool:
        """True where data was missing or bad, so that nothing was learnt and nothing shrank."""
        return self.expected is None
