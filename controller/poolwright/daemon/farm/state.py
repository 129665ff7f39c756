"""What is known of one farm at one moment.

Only the farm's loop makes a new one, and it replaces the old one whole. So readers in other
threads need no lock, and never see half of a change.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from poolwright.actuators.base import Pools
from poolwright.control.decision import AnyDecision
from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionKind, DecisionRecord
from poolwright.control.shrinking import data_allows_shrink
from poolwright.daemon.farm.history import RecentHistory
from poolwright.daemon.farm.score import RunningScore
from poolwright.daemon.farm.totals import FarmTotals
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings

BackfillStage = Literal["queued", "reading", "learning"]
_KINDS = get_args(DecisionKind)


@dataclass(frozen=True)
class Failures:
    """The errors of one dependency."""

    counts: Mapping[str, int] = field(default_factory=dict)  # by reason, since the start
    current: str | None = None


class BackfillProgress(NamedTuple):
    stage: BackfillStage
    share: float  # of that stage, from 0 to 1


@dataclass(frozen=True, kw_only=True)
class FarmState:
    settings: Settings
    dry_run: bool
    speed: float | None  # of the farm's clock; None is flat out
    started_at: float  # this and the next two are Unix seconds, on the wall clock
    decided_at: float | None = None
    good_data_at: float | None = None
    leader: bool
    standby_reason: str = ""
    record: DecisionRecord | None = None  # the last decision
    poll: Measurement | None = None  # the latest, unless it failed
    pools: Pools | None = None  # as last read, unless that failed
    decisions: Mapping[str, int] = field(default_factory=lambda: dict.fromkeys(_KINDS, 0))
    drifts: int = 0
    totals: FarmTotals = field(default_factory=FarmTotals)
    history: RecentHistory = field(default_factory=RecentHistory)
    failures: Mapping[str, Failures] = field(default_factory=dict)  # by dependency
    backfill: BackfillProgress | None = None  # while one runs
    score: RunningScore | None = None  # in a dry run and in the demo
    warnings: tuple[str, ...] = ()  # those that the farm has found, without the actuator's

    @property
    def all_warnings(self) -> tuple[str, ...]:
        return self.warnings + (self.pools.warnings if self.pools else ())

    @property
    def holding(self) -> bool:
        """Whether nothing may shrink, for want of good data."""
        has_decision = self.record is not None and not self.record.decision.held
        return self.leader and not (self.has_whole_poll and has_decision)

    @property
    def has_whole_poll(self) -> bool:
        """Whether the latest poll has every series that a shrink needs."""
        return data_allows_shrink(self.settings, self.poll)

    @property
    def paused(self) -> bool:
        return bool(self.pools and self.pools.paused)

    @property
    def decision(self) -> AnyDecision | None:
        return self.record.decision if self.record else None

    @property
    def desired_sizes(self) -> PoolSizes | None:
        return self.record.sizes if self.record else None

    @property
    def ready_sizes(self) -> PoolSizes | None:
        return self.pools.ready if self.pools else None

    @property
    def actual_sizes(self) -> PoolSizes | None:
        """What the real pools are set to, if the actuator or the source can tell."""
        pools = self.pools or Pools()
        if pools.sizes and pools.real:
            return pools.sizes
        return reported_sizes(self.settings, self.poll) or pools.sizes


def reported_sizes(settings: Settings, poll: Measurement | None) -> PoolSizes | None:
    """The sizes that the source's gauges show. For single use they count only the spares."""
    if not poll or len(poll.servers) < len(settings.pool_names):
        return None
    jobs = poll.total_busy + poll.total_waiting if settings.single_use else 0
    taken = jobs / settings.farm.slots_per_server
    return tuple(max(round(poll.servers[name] - taken), 0) for name in settings.pool_names)
