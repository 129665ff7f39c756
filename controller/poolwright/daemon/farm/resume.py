"""How much of a saved state is still of use, after a restart or a change of leader.

The forecast always is, if it fits the settings. The rest depends on how long ago it was saved.
"""

from enum import Enum, auto

from poolwright.control.epochs import Epochs, polls_per_epoch
from poolwright.control.floors import floors
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.daemon.storage.format import SavedState
from poolwright.settings import Settings


class Resumption(Enum):
    # The saved epoch is still running, so its counts and its decision are taken up.
    SAME_EPOCH = auto()
    # It has ended. The saved sizes are still the last known, and the time since is backfilled.
    LATER_EPOCH = auto()
    # The store could not be read at first, and this process has made newer decisions since.
    AFTER_OWN_DECISIONS = auto()

    @classmethod
    def of(cls, settings: Settings, saved: SavedState, now: float) -> "Resumption":
        """For a farm that has made no decision yet."""
        # A first epoch may be longer or shorter than the rest, so only Epochs knows when it ends.
        epoch = Epochs(settings, saved.window.start, polls_per_epoch(settings))
        has_ended = epoch.is_over(now - epoch.poll / 2, has_poll=True)
        return cls.LATER_EPOCH if has_ended or now < epoch.start else cls.SAME_EPOCH


def is_still_allowed(settings: Settings, record: DecisionRecord, now: float, poll: float) -> bool:
    """The settings may have changed since the decision was saved, or a floor may be due."""
    due = floors(settings, Measurement(), now, poll)
    allowed = configured_limits(settings).with_floors(due).allowed
    return allowed.nearest(record.sizes) == record.sizes
