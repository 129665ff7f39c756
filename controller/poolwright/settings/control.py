"""How decisions are made, and the limits on them."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field

from poolwright.settings.fields import Duration, PositiveDuration, Section, TimeZoneName

PolicyName = Literal[
    "optimal",
    "lookahead",
    "isolated",
    "single-pool",
    "penalty-capping",
    "percentile",
    "optimal-percentile",
    "always-on",
]
SearchName = Literal["global", "hill-climb", "exhaustive", "exact"]


class ControlSettings(Section):
    epoch: PositiveDuration = timedelta(hours=2)
    """Time between decisions. One pool has `1m` by default."""
    policy: PolicyName = "optimal"
    """The rule that sizes the pools. One pool has `lookahead` by default."""
    search: SearchName = "global"
    """How the steady-state policies find their optimum."""
    timezone: TimeZoneName = "UTC"
    """The zone of seasons, schedules and `energy.tariff`, and of files that name none."""
    percentile: Annotated[float, Field(ge=0, le=100)] = 95
    """The percentile of forecast error that is exported, and that the percentile policies add."""
    blocking_cap: Annotated[float, Field(gt=0, lt=1)] = 0.00001
    """For `penalty-capping`: the share of premium jobs that may find their pool full."""
    level_smoothing: Annotated[float, Field(gt=0, le=1)] | None = None
    """The forecast's level constant. Fitted on the history unless set."""
    trend_smoothing: Annotated[float, Field(ge=0, le=1)] | None = None
    """The forecast's trend constant. Fitted on the history unless set."""
    busy_floor: bool = True
    """Never shrink below the busy count. Turn it off where removed servers drain."""
    allow_shedding: bool = False
    """Apply a decision that plans to turn away over half of a class while the farm has room."""
    max_step_up: Annotated[int, Field(ge=1)] | None = None
    """The most servers that one decision adds to a pool."""
    max_step_down: Annotated[int, Field(ge=1)] | None = None
    """The most servers that one decision takes from a pool."""
    scale_down_delay: Duration = timedelta(0)
    """A pool shrinks only to the largest size that was wanted within this time."""
    min_write_interval: Duration = timedelta(0)
    """After a change, the sizes stay for this long, unless a floor must raise them."""
    fallback_after: PositiveDuration = timedelta(minutes=30)
    """How long without good data before the pools grow to their `fallback_servers`."""
    early_decisions: bool = True
    """Within an epoch, grow when jobs wait or demand surges, and let a queue shed idle servers."""
