"""A decision as the daemon shows and saves it."""

from dataclasses import asdict, dataclass
from typing import Any, Literal

from poolwright.control.decision import AnyDecision
from poolwright.model.types import PoolSizes

DecisionKind = Literal["epoch", "interim", "held"]
# In rising order. A daemon never replaces the saved state of a higher mode.
Mode = Literal["trace", "dry-run", "control"]


@dataclass(frozen=True)
class DecisionRecord:
    """A decision, with what it was made from."""

    kind: DecisionKind
    decision: AnyDecision
    inputs: dict[str, int | float | str | None]

    @property
    def sizes(self) -> PoolSizes:
        return self.decision.sizes

    def document(self) -> dict[str, Any]:
        decision = asdict(self.decision) | {"time": self.decision.time.isoformat()}
        return decision | {"kind": self.kind, "inputs": self.inputs}
