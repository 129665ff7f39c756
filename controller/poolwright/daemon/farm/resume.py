"""How a farm goes on from a saved forecast, after a restart or a change of leader.

If the saved epoch is still running, the farm takes it up with its counts and its decision, and
has missed nothing. Otherwise it learns those counts as history, and backfills the time since that
epoch began. A farm that was stopped during its first backfill reads the whole history again.
"""

from poolwright.control.decider import Decider
from poolwright.control.epochs import Epochs, polls_per_epoch
from poolwright.control.floors import floors
from poolwright.control.limits import configured_limits
from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.daemon.farm.backfill import Backfill
from poolwright.daemon.farm.parts import Parts
from poolwright.daemon.storage.format import SavedState
from poolwright.settings import Settings


def resume(
    settings: Settings,
    parts: Parts,
    decider: Decider,
    saved: SavedState,
    now: float,
    has_decided: bool,
) -> tuple[DecisionRecord | None, Backfill | None]:
    """Return the saved decision if it still applies, and the backfill if one is needed.

    A farm that `has_decided` before it could read the saved state stays in its own epoch.
    """
    start, counts, record = saved.window.start, saved.window.counts(), None
    # A first epoch may be longer or shorter than the rest, so only Epochs knows when it ends.
    epoch = Epochs(settings, start, polls_per_epoch(settings))
    is_still_running = now >= start and not epoch.is_over(now - epoch.poll / 2, has_poll=True)
    if is_still_running and not has_decided:
        decider.epochs.begin(start, counts)
        # The limits may have changed since the decision was saved, or a floor may now be due.
        due = floors(settings, Measurement(), now, epoch.poll)
        allowed = configured_limits(settings).with_floors(due).allowed
        if saved.record and allowed.nearest(saved.record.sizes) == saved.record.sizes:
            record = saved.record
    else:
        decider.learn_unfinished(start, saved.good_at, counts)

    if saved.lacks_history:
        return record, Backfill(settings, parts)
    missed_nothing = record and not record.decision.held
    return record, None if missed_nothing else Backfill(settings, parts, decider.engine, start)
