"""Noticing rejections far above the plan."""

from collections import deque

from poolwright.daemon.window import Window
from poolwright.model.money import Plan
from poolwright.sources.base import Measurement

# Rejections come in runs even when all goes to plan, so a few, or a small excess, mean nothing.
_FEWEST_REJECTIONS = 20
_FEWEST_POLLS = 2
_MOST_POLLS = 120


class SurgeWatch:
    def __init__(self) -> None:
        self._polls: deque[Measurement] = deque(maxlen=_MOST_POLLS)

    def clear(self) -> None:
        self._polls.clear()

    def note(self, poll: Measurement, plan: Plan, now: float) -> Window | None:
        """The latest polls, if they show a surge. They are then forgotten."""
        if not poll.covered_seconds:
            return None
        self._polls.append(poll)
        if not (poll.premium_rejected or poll.basic_rejected):
            return None
        window, premium, basic = Window(now), 0.0, 0.0
        for each in reversed(self._polls):
            window.add(each)
            premium += each.premium_rejected or 0
            basic += each.basic_rejected or 0
            if window.polls >= _FEWEST_POLLS and (
                _far_above(premium, window.premium_arrivals, plan.premium_loss)
                or _far_above(basic, window.basic_arrivals, plan.basic_loss)
            ):
                self.clear()
                window.start = now - window.covered_seconds
                return window
        return None


def _far_above(rejected: float, arrivals: float, planned_loss: float) -> bool:
    share = min(3 * planned_loss + 0.1, (1 + planned_loss) / 2)
    return rejected >= _FEWEST_REJECTIONS and rejected > share * arrivals
