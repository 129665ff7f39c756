"""Scheduled floors, for one pool and for two."""

from datetime import UTC, datetime, timedelta

import pytest

from poolwright import Controller, InputError, Observation, PoolObservation, Settings
from poolwright.settings.load import load_settings

MINUTE = timedelta(minutes=1)
OFFICE = {"cron": "0 8 * * mon-fri", "for": "10h", "min_servers": 12}


def floor_times(schedule, first, hours, arrivals=0, zone="Europe/Berlin"):
    """The first and last decision, in UTC, that keeps the floor of 12 in an idle pool."""
    pool, farm = {"schedule": schedule}, {"boot_time": "3m"}
    controller = Controller(Settings(pool=pool, farm=farm, control={"timezone": zone}))
    start, kept = datetime.fromisoformat(first).replace(tzinfo=UTC), []
    for _ in range(hours * 60):
        start, end = start + MINUTE, start + 2 * MINUTE
        seen = PoolObservation(start=start, end=end, arrivals=arrivals, busy=0, servers=0)
        decision = controller.step(seen)
        if decision.servers == 12:
            assert "schedule" in decision.limits
            kept.append(f"{end:%a %H:%M}")
    return kept and [kept[0], kept[-1]]


@pytest.mark.parametrize(
    ("first", "expected"),
    [
        ("2026-03-27 05:00", ["Fri 06:57", "Fri 16:59"]),
        ("2026-03-28 05:00", []),  # a Saturday
        ("2026-03-30 05:00", ["Mon 05:57", "Mon 15:59"]),  # summer time has begun
    ],
)
def test_a_cron_floor_is_asked_for_one_boot_early_on_the_local_clock(first, expected):
    assert floor_times([OFFICE], first, 13) == expected


def test_a_floor_holds_with_no_data():
    assert floor_times([OFFICE], "2026-03-27 05:00", 3, arrivals=-1)[0] == "Fri 06:57"


@pytest.mark.parametrize(
    ("start", "end", "expected"),
    [
        ("2026-01-05 09:00", "2026-01-05 11:30", ["Mon 07:57", "Mon 10:29"]),
        ("2026-01-05T09:00Z", "2026-01-05T11:30+01:00", ["Mon 08:57", "Mon 10:29"]),
        ("2026-01-05", "2026-01-05", ["Sun 22:57", "Mon 22:59"]),
    ],
)
def test_a_dated_floor_comes_once(start, end, expected):
    schedule = [{"from": start, "to": end, "min_servers": 12}]
    assert floor_times(schedule, "2026-01-04 22:00", 26) == expected


def test_two_pools_get_the_floor_in_the_epoch_before_it_and_the_highest_wins():
    lunch = {"cron": "30 12 * * *", "for": "1h", "min_servers": 40}
    controller = Controller(
        Settings(premium={"schedule": [OFFICE, lunch]}, farm={"boot_time": "5m"})
    )
    hours = [datetime(2026, 1, 5, hour, tzinfo=UTC) for hour in range(2, 22, 2)]
    sizes = [
        controller.step(
            Observation(start=end - 120 * MINUTE, end=end, premium_arrivals=0, basic_arrivals=0)
        ).premium_servers
        for end in hours
    ]
    assert sizes == [0, 0, 12, 12, 12, 40, 12, 12, 0, 0]


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("{cron: 0 8 * *, for: 1h, min_servers: 1}", "five fields"),
        ("{cron: 0 25 * * *, for: 1h, min_servers: 1}", "bad hour"),
        ("{cron: 0 8 * * *, min_servers: 1}", "`cron` and `for`"),
        ("{from: 2026-02-02, to: 2026-01-01, min_servers: 1}", "after `from`"),
        ("{from: soon, to: 2026-01-01, min_servers: 1}", "'soon' is not a time"),
        ("{cron: 0 8 * * *, for: 1h, servers: 1}", "min_servers"),
    ],
)
def test_a_wrong_entry_is_named_with_its_line(tmp_path, entry, words):
    path = tmp_path / "poolwright.yaml"
    path.write_text(f"pool:\n  schedule:\n    - {entry}\n")
    with pytest.raises(InputError, match=rf"pool\.schedule\.0.*{words}.*line \d"):
        load_settings(path)
