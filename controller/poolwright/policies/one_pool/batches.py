"""Whether a recurring batch is worth having its servers ready for, and how many."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from poolwright.forecast.recurring import DueBatch
from poolwright.policies.one_pool.horizon import Horizon


class Preparation(NamedTuple):
    slots: float = 0  # to ask for now
    words: str = ""
    is_near: bool = False  # a change now would still be frozen when a batch needs the next one


def prepare(
    batches: Iterable[DueBatch], now: float, horizon: Horizon, saved_seconds: float, start: float
) -> Preparation:
    """A slot that is ready for its job saves as much as `saved_seconds` of a slot cost.

    It costs its idle time and, if its job does not come, its boot and its `start` too.
    """
    slots, words, is_near = 0.0, [], False
    for batch in batches:
        ahead = batch.earliest - now - horizon.boot
        if ahead >= horizon.lasts - 1:
            continue
        idle = max(
            (batch.latest - batch.earliest + horizon.epoch) / 2, horizon.lasts - horizon.boot
        )
        # The chance that the batch is at least as large as each of its last runs.
        chances = batch.chance * np.arange(1, len(batch.sizes) + 1) / len(batch.sizes)
        pays = chances * saved_seconds > idle + (1 - chances) * (horizon.boot + start)
        if not pays.any():
            continue
        if ahead >= horizon.epoch - 1:  # the next decision is soon enough
            is_near = True
        elif size := float(batch.sizes[pays.argmax()]):
            slots += size
            words.append(batch.words)
    return Preparation(slots, " and ".join(words), is_near)
