"""What the loop knows, for /metrics and /status to show.

The loop replaces each field whole, so that readers in other threads need no lock.
"""

import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

import structlog

from poolwright.actuators.base import Pools
from poolwright.control.decision import Decision
from poolwright.errors import DependencyError
from poolwright.model.money import cost_per_kwh, power_watts
from poolwright.model.types import Sizes
from poolwright.settings import Settings
from poolwright.sources.base import ARRIVALS, REJECTED, Measurement

Kind = Literal["epoch", "interim", "held"]
_HTTP_REASONS = (
    "unreachable timeout tls credentials unauthorized forbidden http_error bad_reply too_large"
)
SOURCE_REASONS = (
    f"{_HTTP_REASONS} malformed query several_series missing partial stale not_finite negative"
).split()
ACTUATOR_REASONS = f"{_HTTP_REASONS} not_found throttled conflict paused not_leader".split()
_REMIND_SECONDS = 300

log = structlog.get_logger()


@dataclass(frozen=True)
class Outcome:
    """A decision, with what it was made from."""

    kind: Kind
    decision: Decision
    inputs: dict[str, int | float | str | None]

    @property
    def sizes(self) -> Sizes:
        return Sizes(self.decision.premium_servers, self.decision.basic_servers)

    def document(self) -> dict[str, Any]:
        decision = asdict(self.decision) | {"time": self.decision.time.isoformat()}
        return decision | {"kind": self.kind, "inputs": self.inputs}


class Failures:
    """Counts a dependency's errors by reason, and logs them without a flood."""

    def __init__(self, dependency: str, reasons: Sequence[str] = ()) -> None:
        self._dependency = dependency
        self._logged: dict[str, float] = {}
        self.counts = dict.fromkeys(reasons, 0)
        self.current: str | None = None

    def note(self, *errors: DependencyError) -> None:
        """The errors of one attempt. None at all means that it worked."""
        for error in errors:
            self.counts = self.counts | {error.reason: self.counts.get(error.reason, 0) + 1}
            if time.monotonic() >= self._logged.get(error.reason, 0):
                self._logged[error.reason] = time.monotonic() + _REMIND_SECONDS
                log.warning(f"{self._dependency} failed", reason=error.reason, error=str(error))
        if self.current and not errors:
            self._logged.clear()
            log.info(f"{self._dependency} works again")
        self.current = str(errors[0]) if errors else None


@dataclass
class Monitor:
    settings: Settings
    dry_run: bool = False
    speed: float | None = 1  # None for flat out
    started_at: float = field(default_factory=time.time)  # these three are on the wall clock
    decided_at: float | None = None
    good_data_at: float | None = None
    leader: bool = False
    outcome: Outcome | None = None
    poll: Measurement | None = None  # the latest, unless it failed
    pools: Pools | None = None
    decisions: dict[Kind, int] = field(
        default_factory=lambda: {"epoch": 0, "interim": 0, "held": 0}
    )
    drifts: int = 0
    totals: dict[str, float] = field(default_factory=dict)  # only those that the source can give
    source: Failures = field(default_factory=lambda: Failures("the source", SOURCE_REASONS))
    price: Failures = field(default_factory=lambda: Failures("the price query"))
    actuator: Failures = field(default_factory=lambda: Failures("the actuator", ACTUATOR_REASONS))
    state: Failures = field(default_factory=lambda: Failures("the saved state"))

    @property
    def holding(self) -> bool:
        outcome = self.outcome
        return self.leader and (not self.poll or not outcome or outcome.decision.held)

    def decided(self, outcome: Outcome) -> None:
        self.outcome = outcome
        self.decisions[outcome.kind] += 1
        if not outcome.decision.held:
            self.decided_at = time.time()

    def measured(self, poll: Measurement | None, servers: Sizes | None) -> None:
        self.poll = poll
        if not poll or not poll.covered_seconds:
            return
        self.good_data_at = time.time()
        gains = {key: getattr(poll, key) for key in (*ARRIVALS, *REJECTED)}
        if poll.premium_rejected is not None:
            gains["penalty"] = poll.premium_rejected * self.settings.premium.penalty_per_rejection
        if servers and poll.premium_busy is not None and poll.basic_busy is not None:
            watts = power_watts(self.settings, sum(servers), poll.premium_busy + poll.basic_busy)
            plan = self.outcome.decision.expected if self.outcome else None
            price = plan.price_per_kwh if plan else self.settings.energy.price_per_kwh
            gains["energy_joules"] = joules = watts * poll.covered_seconds
            # A counter cannot fall, so a negative price adds nothing.
            gains["energy_cost"] = joules / 3.6e6 * max(cost_per_kwh(self.settings, price), 0)
        self.totals = self.totals | {
            key: self.totals.get(key, 0) + gain for key, gain in gains.items() if gain is not None
        }

    def status(self) -> dict[str, Any]:
        outcome, pools = self.outcome, self.pools or Pools()
        waiting = "no decision yet" if self.leader else "standing by: another replica leads"
        undecided = dict.fromkeys(("time", "premium_servers", "basic_servers", "inputs"))
        return (outcome.document() if outcome else undecided | {"reason": waiting}) | {
            "actual_servers": pools.sizes and pools.sizes._asdict(),
            "ready_servers": pools.ready and pools.ready._asdict(),
            "holding": self.holding,
            "paused": pools.paused,
            "leader": self.leader,
            "dry_run": self.dry_run,
            "errors": {
                name: getattr(self, name).current
                for name in ("source", "price", "actuator", "state")
            },
        }
