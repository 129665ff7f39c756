"""The activity by time of day reaches the sizes of one pool."""

import numpy as np

from poolwright.forecast.activity import Activity
from tests.one_pool.pools import RoughPool


def extra_spares_by_day():
    """How many more spares stand by in office hours than at night, for batches of 20 at random."""
    pool = RoughPool("warm", {"farm.boot_time": "10m"}, epoch=600)
    hour = np.arange(5 * 144) / 6 % 24
    in_office = (hour >= 8) & (hour < 18)
    batches = in_office & (np.random.default_rng(1).random(len(hour)) < 0.25)
    spares = np.array([pool.step(20 * int(batch)) for batch in batches])
    is_learnt = np.arange(len(hour)) >= 2 * 144
    return spares[is_learnt & in_office].mean() - spares[is_learnt & ~in_office].mean()


def test_spares_for_batches_are_kept_in_office_hours_and_not_at_night(monkeypatch):
    with_activity = extra_spares_by_day()
    monkeypatch.setattr(Activity, "log_ratios", lambda *_: np.zeros(3))
    assert with_activity > extra_spares_by_day() + 0.5
