"""Meets a goal by moving the price of waits and refusals, by the late jobs that it sees.

The price is a Lagrange multiplier, steered by an integral controller: it rises with each late job,
and falls with each job in time.
"""

import math
from dataclasses import dataclass

from poolwright.forecast.history import DAY
from poolwright.model.pool_plan import DEFAULT_WAIT_IN_SLOTS, PoolPrices, late_after, pool_of
from poolwright.policies.one_pool.horizon import Horizon
from poolwright.settings import Settings

_GAIN = 2  # the log of the price moves by this much for each day's allowance of extra late jobs
_FEWEST_LATE_JOBS = 20  # a day's allowance counts as at least this, or chance would steer
_STEEPEST_RISE = 0.5  # of the log of the price in an epoch: one wild count cannot flood the pool
# The rest of a steeper rise is left for later epochs, up to this much. With half of it, one late
# batch of the CI log is partly forgotten, and a strict goal is missed.
_MOST_OWED = 3
_LEAST, _MOST = math.log(0.01), math.log(1000)  # the range of the log of the urgency
# One wild count must not outweigh the days that follow it. So an epoch counts for at most this
# many jobs, plus this share of the last day's.
_HEAVIEST_JOBS, _HEAVIEST_SHARE = 200, 0.1
_MARGIN = 0.9  # aim a little under the allowance, since the share wanders around the aim
_DEFAULT_LATE_SHARE = 0.05  # about what the default price leaves late
_LAX_WAIT_IN_SLOTS = 0.5  # the most that waiting costs where a server can boot within the goal
# A single-use server that boots within the goal needs no spare, so there waiting is nearly free.
_FREE_WAIT_IN_SLOTS = 0.0005
_CAUTION = 0.25  # at an urgency of 1, a deadline is planned for with this share of time to spare


@dataclass
class GoalTracker:
    """The counts are of about the last day."""

    log_urgency: float = 0
    owed: float = 0  # a change of `log_urgency` that has not been made yet
    jobs: float = 0
    late: float = 0
    late_when_full: float = 0  # while every server of the farm was in use

    def update(
        self, share: float, seconds: float, jobs: float, late: float, full: bool, at_floor: bool
    ) -> None:
        weight = min((_HEAVIEST_JOBS + _HEAVIEST_SHARE * abs(self.jobs)) / (jobs + 1e-9), 1)
        jobs, late, kept = weight * jobs, weight * late, math.exp(-seconds / DAY)
        self.jobs, self.late = kept * self.jobs + jobs, kept * self.late + late
        self.late_when_full = kept * self.late_when_full + (late if full else 0)
        if full:
            return  # no price would have helped, so it must not wind up
        allowed = _MARGIN * (1 - share)
        self.owed += _GAIN * (late - allowed * jobs) / max(allowed * self.jobs, _FEWEST_LATE_JOBS)
        # Jobs that a floor started in time make up for late ones, but do not lower the price.
        step = min(max(self.owed, 0 if at_floor else -math.inf), _STEEPEST_RISE)
        self.owed = min(max(self.owed - step, -_STEEPEST_RISE), _MOST_OWED)
        self.log_urgency = min(max(self.log_urgency + step, _LEAST), _MOST)

    def cancel_rise(self) -> None:
        self.owed = min(self.owed, 0)

    def urgency(self, share: float) -> float:
        """The factor on the price of waiting or refusal."""
        return math.exp(min(self.log_urgency, _MOST)) * _DEFAULT_LATE_SHARE / (1 - share)

    def deadline(self, settings: Settings, horizon: Horizon) -> float:
        """The wait that is planned for. It is inside the goal's, as job lengths vary."""
        goal = pool_of(settings).goal
        assert goal
        slack = late_after(settings) - horizon.boot
        return horizon.boot + slack / (1 + _CAUTION * self.urgency(goal.share))

    def out_of_reach(self, share: float) -> bool:
        return self.late_when_full > max((1 - share) * self.jobs, 1)


def wait_in_slots_for_goal(settings: Settings, horizon: Horizon, length: float) -> float:
    """The price of waiting, in slots, from which the tracker starts.

    Where the goal leaves time for a boot, spares are of little use. The price is then the one at
    which a backlog would drain in that time.
    """
    slack = late_after(settings) - horizon.boot
    if settings.single_use:
        return DEFAULT_WAIT_IN_SLOTS if slack < 0 else _FREE_WAIT_IN_SLOTS
    if slack < horizon.lasts:
        return DEFAULT_WAIT_IN_SLOTS
    return min(2 * (horizon.boot + horizon.lasts / 2) * length / slack**2, _LAX_WAIT_IN_SLOTS)


def usual_wait_in_slots(settings: Settings) -> float:
    """The price of waiting, in slots, as far as the settings alone give it."""
    if pool_of(settings).goal:
        # It must stay the same while the job length is learnt, so jobs count as an epoch long.
        horizon = Horizon.of(settings)
        return wait_in_slots_for_goal(settings, horizon, horizon.epoch)
    prices = PoolPrices.of(settings)
    return prices.waiting_hour / prices.slot_hour
