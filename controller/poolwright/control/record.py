"""A decision as the daemon shows and saves it."""

import math
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from typing import Any, Literal

from poolwright.control.decision import AnyDecision
from poolwright.control.measurement import Measurement
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings

DecisionKind = Literal["epoch", "interim", "held"]
Inputs = dict[str, int | float | str | None]


@dataclass(frozen=True)
class DecisionRecord:
    """A decision with the inputs that it was made from."""

    kind: DecisionKind
    decision: AnyDecision
    inputs: Inputs

    @property
    def sizes(self) -> PoolSizes:
        return self.decision.sizes

    def total(self, settings: Settings, quantity: str) -> float:
        """An input such as `arrivals`, summed over the classes. NaN if it is not known."""
        values = self._by_name(settings, quantity)
        return sum(values.values()) if values else math.nan

    def observed_loads(self, settings: Settings) -> dict[str, float]:
        """The erlangs of each class in the window, at the job length that the plan used."""
        plan, covered = self.decision.expected, self.inputs.get("covered_seconds")
        if not (plan and covered) or isinstance(covered, str):
            return {}
        arrivals = self._by_name(settings, "arrivals").items()
        return {name: count / covered * 3600 * plan.mean_job_hours for name, count in arrivals}

    def forecast_errors(self, settings: Settings) -> dict[str, float | None]:
        keys = {name: settings.key(name, "forecast_error") for name in settings.pool_names}
        return {name: getattr(self.decision, key) for name, key in keys.items()}

    def _by_name(self, settings: Settings, quantity: str) -> dict[str, float]:
        keys = {name: settings.key(name, quantity) for name in settings.pool_names}
        values = {name: self.inputs.get(key) for name, key in keys.items()}
        return {name: value for name, value in values.items() if isinstance(value, int | float)}

    def document(self) -> dict[str, Any]:
        decision = asdict(self.decision) | {"time": self.decision.time.isoformat()}
        return decision | {"kind": self.kind, "inputs": self.inputs}


def inputs_of(
    settings: Settings, start: float, end: float, measured: Measurement, sizes: PoolSizes | None
) -> Inputs:
    """A window as JSON, with the field names of its public observation."""
    names = settings.pool_names
    counted = ["arrivals", "rejected", "busy", *(["waiting"] if settings.pool else [])]
    quantities = {quantity: getattr(measured, quantity) for quantity in counted}
    quantities["servers"] = dict(zip(names, sizes or (), strict=False))
    inputs: Inputs = {
        "start": datetime.fromtimestamp(start, UTC).isoformat(),
        "end": datetime.fromtimestamp(end, UTC).isoformat(),
        "covered_seconds": measured.covered_seconds,
    }
    for quantity, values in quantities.items():
        inputs |= {settings.key(name, quantity): values.get(name) for name in names}
    return inputs
