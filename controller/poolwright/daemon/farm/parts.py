"""What a farm's loop works with. It touches the outside world through these alone."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from poolwright.actuators.base import Actuator
from poolwright.daemon.clock import Clock, SystemClock
from poolwright.daemon.farm.score import Comparison
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.storage.base import StateStore
from poolwright.daemon.storage.format import Mode
from poolwright.model.prices import Prices
from poolwright.sources.base import Source

if TYPE_CHECKING:  # only a daemon that elects a leader should load the Kubernetes client
    from poolwright.daemon.lease import LeaseElection


@dataclass(frozen=True)
class Parts:
    source: Source
    actuator: Actuator
    clock: Clock = field(default_factory=SystemClock)
    mode: Mode = "control"
    prices: Callable[[], Prices] | None = None  # may raise DependencyError
    store: StateStore | None = None
    leadership: "LeaseElection | None" = None
    comparison: Comparison | None = None  # a second farm, against which a score is kept
    speed: float | None = 1  # how much faster than real time the clock runs; None is flat out
    # Held during a backfill. If it gives False, the farm goes on and asks again at its next poll.
    backfill_turn: Callable[[], AbstractContextManager[bool]] = lambda: nullcontext(True)
    # How long a poll waits for a backfill that it has started. None is until it ends.
    backfill_wait_seconds: float | None = 2
    shortest_save_seconds: float = 0  # the least time between saves, even of new decisions
    more_warnings: Callable[[FarmState], list[str]] = lambda _: []  # called at each tick
