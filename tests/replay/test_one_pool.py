"""The farm of one pool: against theory, Ciw, an independent simulator's figures, and by hand."""

import math

import ciw
import numpy as np
import pytest

from poolwright.control.engine import Engine
from poolwright.replay.simulator.simulation import simulate
from poolwright.replay.simulator.waits import WaitHistogram
from poolwright.traces.demand import Demand
from tests.support.ciw_pool import ciw_records
from tests.support.replays import (
    DAY,
    HOUR,
    Script,
    accounts_of,
    pool_log,
    pool_scenario,
    real_scenario,
    reference_rivals,
)


def scripted(kind, jobs, sizes, changes=None, *, end=HOUR, period=600):
    """`jobs` are (time, length), and `sizes` are one a period."""
    scenario = pool_scenario(kind, pool_log(*zip(*jobs, strict=True), 0, end), changes, warmup=0)
    script = Script(*([size] for size in sizes), period=period)
    return simulate(scenario, script, 1).accounts, [interval for interval, _ in script.seen]


def steady(kind, hours, rate, length, size, changes=None):
    starts = HOUR * np.arange(hours)
    demand = Demand(starts, starts + HOUR, {"main": np.full(hours, float(rate))})
    scenario = pool_scenario(kind, demand, changes, warmup=10 * HOUR, length=length)
    return simulate(scenario, Script([size], period=100 * HOUR), 1).accounts


def test_a_queue_waits_as_erlang_c_says():
    slots, load, length = 12, 9, 60
    top = load**slots / math.factorial(slots) * slots / (slots - load)
    waits = top / (top + sum(load**n / math.factorial(n) for n in range(slots)))
    rate = (slots - load) / length
    accounts = steady("queue", 1000, load * HOUR / length, length, 3, {"farm.slots_per_server": 4})
    assert accounts.mean_wait_seconds == pytest.approx(waits / rate, rel=0.05)
    assert accounts.late_share == pytest.approx(waits * math.exp(-30 * rate), rel=0.07)
    assert accounts.p95_wait_seconds == pytest.approx(math.log(waits / 0.05) / rate, rel=0.05)
    assert accounts.idle_hours == pytest.approx(990 * (slots - load) / 4, rel=0.02)


def test_single_use_servers_wait_as_the_base_stock_formula_says():
    spares, in_a_boot = 6, 5
    chances = [math.exp(-in_a_boot) * in_a_boot**n / math.factorial(n) for n in range(60)]
    short = sum(max(n - spares, 0) * chance for n, chance in enumerate(chances))
    accounts = steady("warm", 600, in_a_boot * 20, 300, spares)
    assert accounts.mean_wait_seconds == pytest.approx(short / in_a_boot * 180, rel=0.05)
    assert accounts.idle_hours == pytest.approx(590 * (spares - in_a_boot + short), rel=0.03)


def test_ciw_gives_the_very_same_waits():
    random = np.random.default_rng(3)
    times, lengths = random.exponential(100, 3000).cumsum(), random.lognormal(6, 1, 3000)
    gaps = ciw.dists.Sequential([*np.diff(times, prepend=0).tolist(), 1e12])
    records = ciw_records(gaps, ciw.dists.Sequential(lengths.tolist()), 8, 1e6, queue=math.inf)
    theirs = np.array([record.waiting_time for record in records])

    accounts, _ = scripted("queue", list(zip(times, lengths, strict=True)), [8], end=1e6)
    assert accounts.mean_wait_seconds == pytest.approx(theirs.mean()) and theirs.mean() > 60
    assert accounts.late_share == np.mean(theirs > 30)
    p95 = np.percentile(theirs, 95, method="inverted_cdf")
    assert accounts.p95_wait_seconds == pytest.approx(p95, rel=0.005)


@pytest.mark.parametrize("case", ["queue/ci", "refuse/gpu", "warm/ci"])
def test_a_rival_scores_on_real_jobs_what_an_independent_simulator_found(case):
    knobs, theirs = reference_rivals()[case, "scheduled"]
    ours = accounts_of(real_scenario(*case.split("/")), "scheduled", knobs)
    assert {name: getattr(ours, name) for name in theirs} == pytest.approx(theirs, abs=1e-4)


def test_a_job_waits_for_a_boot_and_one_that_never_starts_waits_until_the_end():
    accounts, seen = scripted("queue", [(600, 60), (3000, 60)], [0, 1, 0])
    assert [interval.waiting[0] for interval in seen] == [1, 0, 0, 0, 1]
    assert accounts.mean_wait_seconds == (180 + 600) / 2
    assert (accounts.bill, accounts.writes) == (pytest.approx(0.4 / 6), 2)
    assert accounts.wait_costs == pytest.approx(8 * 780 / HOUR)


def test_the_one_boot_and_start_that_a_single_use_job_needs_are_billed_and_no_waste():
    changes = {"farm.start_cost": 0.01, "pool.wait_cost_per_hour": 0}
    accounts, _ = scripted("warm", [(10, 120), (10, 420)], [0], changes)
    assert (accounts.mean_wait_seconds, accounts.starts) == (180, 2)
    assert accounts.bill == pytest.approx(0.4 * 900 / HOUR + 0.02)
    assert accounts.waste == pytest.approx(0)


def test_single_use_servers_stop_at_the_size_of_the_farm():
    accounts, _ = scripted("warm", [(0, 100)] * 3, [0], {"farm.servers": 2})
    assert accounts.mean_wait_seconds == pytest.approx((180 + 180 + 460) / 3)


def test_a_single_use_pool_refuses_a_job_that_finds_no_ready_spare():
    accounts, _ = scripted("warm-refuse", [(0, 50), (179, 50), (180, 50)], [1])
    assert (accounts.rejected, accounts.penalties) == ((1,), pytest.approx(0.4))


def test_a_refusal_is_late_and_has_no_wait():
    waits = WaitHistogram(late_after=30)
    waits.add(np.array([0] * 17 + [30, 1234.5, np.inf]))
    assert (waits.late_share, waits.mean) == (0.1, pytest.approx(1264.5 / 19))
    assert (waits.percentile(90), waits.percentile(95)) == (30, 1230)


def small_day(changes):
    times = np.sort(np.random.default_rng(1).uniform(0, DAY / 4, 600))
    return pool_scenario("queue", pool_log(times, [300] * 600, 0, DAY / 4), changes, warmup=0)


@pytest.mark.parametrize("given", [None, "7m"])
def test_the_controller_is_told_the_job_length_only_if_the_user_set_it(monkeypatch, given):
    told, begin = [], Engine.__init__
    monkeypatch.setattr(Engine, "__init__", lambda c, s: told.append(s) or begin(c, s))
    accounts_of(small_day({"farm.mean_job_length": given} if given else {}))
    assert ("mean_job_length" in told[0].farm.model_fields_set) == bool(given)


def test_a_waiting_job_gets_a_server_at_the_next_poll():
    def wait(early, source="scrape"):
        changes = {"control.early_decisions": early, "control.epoch": "10m", "source.kind": source}
        demand = pool_log([4 * HOUR + 1], [60], 0, 5 * HOUR)
        return accounts_of(pool_scenario("queue", demand, changes, warmup=0)).mean_wait_seconds

    assert (wait(True), wait(False)) == (14 + 180, 599 + 180)
    assert wait(True, "prometheus") == 14 + 15 + 180  # it is seen one scrape late


def test_a_rival_sees_prometheus_as_late_as_we_do():
    def wait(source):
        changes = {"control.early_decisions": True, "source.kind": source}
        scenario = pool_scenario(
            "queue", pool_log([HOUR + 1], [60], 0, 2 * HOUR), changes, warmup=0
        )
        return accounts_of(scenario, "stock", {"target": 1}).mean_wait_seconds

    assert (wait("scrape"), wait("prometheus")) == (14 + 180, 14 + 15 + 180)


def test_sizes_stand_for_the_least_time_between_writes():
    free, held = (
        accounts_of(small_day({"control.min_write_interval": each, "pool.min_servers": 1})).writes
        for each in ("0s", "1h")
    )
    assert 0 < held <= 6 < free


@pytest.mark.parametrize(("name", "knobs"), [("lookahead", None), ("stock", {"target": 1})])
def test_a_scheduled_floor_is_ready_when_it_begins(name, knobs):
    floor = {"cron": "0 3 * * *", "for": "1h", "min_servers": 90}
    seen = []
    scenario = small_day({"pool.schedule": [floor]})
    accounts_of(scenario, name, knobs, watch=lambda interval, *_: seen.append(interval))
    ready = {interval.end / HOUR: interval.ready[0] for interval in seen}
    assert ready[3] == ready[3.5] == 90 and max(ready[2.5], ready[4.5]) < 45
