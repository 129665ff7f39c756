"""Finding the clock in counts of each minute. Times are seconds from a Monday at midnight UTC."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from poolwright.forecast.recurring import RecurringBatches
from tests.support.everyday import MONDAY, heaps, steady, with_batches
from tests.support.replays import DAY, HOUR, real_jobs

BERLIN = ZoneInfo("Europe/Berlin")


class Watcher:
    def __init__(self, times, *, origin=MONDAY, zone=UTC):
        self.counts = np.bincount((times // 60).astype(int), minlength=40 * 1440).tolist()
        self.origin, self.zone, self.minute = origin, zone, 0
        self.batches = RecurringBatches()

    def until(self, time):
        """The batches that are then expected, with a chance of a half or more."""
        for minute in range(self.minute, int(time // 60)):
            start = self.origin + 60 * minute
            self.batches.add(start, start + 60, self.counts[minute], self.zone)
        self.minute = int(time // 60)
        due = self.batches.upcoming(self.origin + time, 0, self.zone)
        return [batch for batch in due if batch.chance >= 0.5]

    def expects(self, time, minutes_ahead=5):
        """The sizes of the batches that are due at this time, as seen some minutes before."""
        due = self.until(time - 60 * minutes_ahead)
        on_time = [each for each in due if self.origin + time - each.earliest > -60]
        return [np.median(each.sizes) for each in on_time if self.origin + time < each.latest + 60]


def watch(starts, sizes=60, **more):
    days = int(max(starts) // DAY) + 2
    return Watcher(with_batches(starts, sizes, days=days)[0], **more)


@pytest.mark.parametrize(
    ("first", "period", "runs", "words"),
    [
        (120, 600, 12, "every 10m"),
        (0, HOUR, 6, "each hour at :00"),
        (17 * 60, HOUR, 6, "each hour at :17"),
        (0, 47 * 60, 8, "every 47m"),
        (HOUR, 4 * HOUR, 5, "every 4h"),
        (2 * HOUR + 900, DAY, 3, "each day at 02:15"),
        (DAY + 9 * HOUR, 7 * DAY, 3, "each Tuesday at 09:00"),
    ],
)
def test_a_batch_is_found_and_put_in_words(first, period, runs, words):
    starts = first + period * np.arange(runs + 1)
    watcher = watch(starts)
    assert watcher.expects(starts[-1]) == [pytest.approx(60, abs=2)]
    (batch,) = watcher.until(starts[-1] - 240)
    assert batch.words.startswith("about 6") and words in batch.words


def test_two_clocks_are_told_apart():
    hourly, nightly = HOUR * np.arange(1, 97), DAY * np.arange(4) + 2.5 * HOUR
    watcher = watch(np.append(hourly, nightly), [40] * 96 + [200] * 4)
    assert watcher.expects(nightly[-1]) == [pytest.approx(200, abs=3)]
    assert watcher.expects(nightly[-1] + HOUR / 2) == [pytest.approx(40, abs=3)]


def test_a_batch_that_rests_at_weekends_is_not_expected_then():
    watcher = watch([day * DAY + 9 * HOUR for day in range(15) if day % 7 < 5])
    assert watcher.expects(7 * DAY + 9 * HOUR)
    assert not watcher.expects(12 * DAY + 9 * HOUR)
    assert not watcher.expects(13 * DAY + 9 * HOUR)
    assert watcher.expects(14 * DAY + 9 * HOUR)
    assert "each weekday at 09:00" in watcher.until(14 * DAY + 9 * HOUR - 240)[0].words


def test_a_batch_that_starts_some_minutes_late_is_expected_over_those_minutes():
    starts = HOUR * np.arange(1, 25) + np.random.default_rng(1).uniform(60, 480, 24)
    (batch,) = watch(starts).until(25 * HOUR - 600)
    earliest, latest = (time - MONDAY - 25 * HOUR for time in (batch.earliest, batch.latest))
    assert 0 <= earliest <= 180 and 300 <= latest <= 480
    assert "minutes late" in batch.words


def test_a_skipped_run_does_not_end_a_batch():
    watcher = watch(HOUR * np.delete(np.arange(1, 14), 10))
    assert watcher.expects(12 * HOUR)


@pytest.mark.parametrize("size", [15, 150])
def test_a_new_size_is_followed(size):
    watcher = watch(HOUR * np.arange(1, 16), [60] * 10 + [size] * 5)
    assert watcher.expects(15 * HOUR) == [pytest.approx(size, abs=3)]


@pytest.mark.parametrize("period", [HOUR, DAY])
def test_a_deleted_batch_is_dropped_within_three_periods(period):
    watcher = watch(period * np.arange(1, 7) + 600)
    assert watcher.expects(7 * period + 600)
    assert not watcher.expects(10 * period + 600)


@pytest.mark.parametrize("minutes", [5, 30])
def test_a_moved_batch_is_followed(minutes):
    old, new = HOUR * np.arange(1, 11), HOUR * np.arange(11, 20) + 60 * minutes
    watcher = watch(np.append(old, new))
    assert not watcher.expects(19 * HOUR)
    assert watcher.expects(new[-1], minutes_ahead=4)


@pytest.mark.parametrize("follows_local_time", [False, True])
def test_summer_time_costs_no_run_whichever_clock_cron_follows(follows_local_time):
    """Berlin's clocks go forward on the seventh night."""
    origin = datetime(2024, 3, 25, tzinfo=UTC).timestamp()
    starts = DAY * np.arange(9) + 8 * HOUR
    starts[6:] -= HOUR * follows_local_time
    watcher = watch(starts, origin=origin, zone=BERLIN)
    assert watcher.expects(starts[6])
    assert len(watcher.until(starts[7] - 2 * HOUR)) == 1
    assert watcher.expects(starts[7])


def hours_with_a_clock(watcher, days):
    return sum(bool(watcher.until(hour * HOUR)) for hour in range(1, 24 * days))


@pytest.mark.parametrize("seed", [1, 2])
def test_chance_is_no_clock(seed):
    bursts = heaps(size=30, a_day=40, load=0.2, days=7, seed=seed)
    assert hours_with_a_clock(Watcher(bursts[0]), 7) == 0
    assert hours_with_a_clock(Watcher(steady(days=3, seed=seed)[0]), 3) == 0


@pytest.mark.parametrize(("name", "most_hours"), [("ci", 0), ("gpu", 12)])
def test_the_real_logs_hold_no_lasting_clock(name, most_hours):
    demand = real_jobs(name)
    watcher = Watcher(demand.jobs.times - demand.start, origin=demand.start)
    assert hours_with_a_clock(watcher, 28) <= most_hours
