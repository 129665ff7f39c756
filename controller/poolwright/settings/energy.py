"""What electricity costs, and how much of it a server draws."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from poolwright.settings.fields import Amount, File, FromYaml, Price, Section


class EnergySettings(Section):
    price_per_kwh: Price = 0.1
    """The fixed price, and the fallback where other prices run out. 0 if you rent servers."""
    tariff: Annotated[dict[str, Price], FromYaml] = Field(default_factory=dict)
    """Daily prices by their starting time in `control.timezone`: `{07:00: 0.3, 22:00: 0.1}`."""
    price_file: File | None = None
    """A file of prices over time, re-read when it changes."""
    price_column: str | None = None
    """Any unambiguous part of the name of the price column in that file."""
    price_unit: Literal["kWh", "MWh"] | None = None
    """What that file's prices are per, where its header does not say."""
    price_date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2025 in that file has the day first, where its dates do not show it."""
    price_query: str | None = None
    """PromQL for the present price per kWh, asked of `source.url`."""
    idle_watts: Amount = 59
    """Power of a running server with no job."""
    peak_watts: Amount = 83.5
    """Power of a server at full CPU."""
    job_cpu_share: Annotated[float, Field(ge=0, le=1)] = 0.7
    """The share of its slot's CPU that a job uses."""
    pue: Annotated[float, Field(ge=1, le=100)] = 1.7
    """Power of the whole facility over that of its servers."""
    indirect_cost_ratio: Annotated[float, Field(ge=0, le=1000)] = 0
    """Capital and the like, as a multiple of the electricity bill."""

    @field_validator("tariff")
    @classmethod
    def _times_of_day(cls, tariff: dict[str, float]) -> dict[str, float]:
        for start in tariff:
            if not re.fullmatch(r"([01]?[0-9]|2[0-3]):[0-5][0-9]", start):
                raise ValueError(f"{start!r} is not a time of day; write 00:00 to 23:59")
        padded = {start.zfill(5): price for start, price in tariff.items()}
        if len(padded) < len(tariff):
            raise ValueError("a time of day comes twice; keep one")
        return dict(sorted(padded.items()))

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.peak_watts < self.idle_watts:
            raise ValueError(
                f"peak_watts ({self.peak_watts:g}) is below idle_watts ({self.idle_watts:g}); "
                "set both"
            )
        chosen = [name for name in ("tariff", "price_file", "price_query") if getattr(self, name)]
        if len(chosen) > 1:
            raise ValueError(f"{' and '.join(chosen)} both give prices; keep one")
        return self
