"""The `pool` section, which makes it a farm of one pool and one class."""

from datetime import timedelta
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from poolwright.settings.fields import Amount, Duration, Section, from_yaml
from poolwright.settings.floors import FloorSettings


class Goal(Section):
    share: Annotated[float, Field(gt=0, lt=1)] = 0.95
    """The share of jobs that must start in time."""
    within: Duration = timedelta(seconds=30)
    """The longest wait that is in time."""


class PoolSettings(FloorSettings):
    when_full: Literal["wait", "refuse"] = "wait"
    """What happens to a job that finds no free slot."""
    single_use: bool = False
    """A server takes one job. Poolwright then sets the spares, and the platform adds the rest."""
    sync_period: Duration = timedelta(0)
    """For single use: the platform orders replacements only this often. Agones' preset has `5s`."""
    wait_cost_per_hour: Amount | None = None
    """What one waiting job costs. With no price and no goal, 20 times what a slot does."""
    cost_per_refusal: Amount | None = None
    """What turning a job away costs. With no price and no goal, one slot-hour."""
    goal: Annotated[Goal | None, BeforeValidator(from_yaml)] = None
    """In place of a price: `{share: 0.95, within: 30s}` starts that share of jobs in time."""

    @property
    def max_servers(self) -> None:
        """One pool has no maximum but `farm.servers`. This lets code treat all pools alike."""

    @model_validator(mode="after")
    def _one_objective(self) -> Self:
        objectives = ("wait_cost_per_hour", "cost_per_refusal", "goal")
        given = [name for name in objectives if getattr(self, name) is not None]
        if len(given) > 1:
            raise ValueError(f"{' and '.join(given)} are set together; keep one")
        if self.sync_period and not self.single_use:
            raise ValueError("sync_period needs single_use: true; or remove it")
        if self.when_full == "wait" and self.cost_per_refusal is not None:
            raise ValueError("cost_per_refusal needs when_full: refuse; or set wait_cost_per_hour")
        if self.when_full == "refuse" and self.wait_cost_per_hour is not None:
            raise ValueError("wait_cost_per_hour needs when_full: wait; or set cost_per_refusal")
        return self
