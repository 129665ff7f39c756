"""The regimes and the real demand on which policies are compared."""

import functools

from poolwright import Settings
from poolwright.cli.trace_options import TraceOptions
from poolwright.replay.prepare import USUAL_WARMUP, job_length
from poolwright.replay.simulator.jobs import JobStream
from poolwright.replay.simulator.scenario import Scenario
from poolwright.settings.load import changed
from tests.support.environment import TRACES

WIKIPEDIA = TRACES / "wikipedia-2016-01.csv"
REGIMES = {
    "slow": {},
    "strict": {"premium.penalty_per_rejection": 2},
    "fast": {"control.epoch": "1m", "farm.boot_time": "5m", "farm.start_cost": 0.005},
}
_COMMON = {
    "energy.indirect_cost_ratio": 2,
    "control.busy_floor": False,
    "control.allow_shedding": True,
    "control.early_decisions": False,
}


def regime_settings(regime, changes=None):
    """`changes` are by dotted key."""
    return changed(Settings(), _COMMON | REGIMES[regime] | (changes or {}))


@functools.cache
def wikipedia(path=WIKIPEDIA):
    """January 2016, at a mean load of 300 premium and 250 basic erlangs."""
    options = TraceOptions(count_column="sum_req", mean_load=550, premium_share=300 / 550)
    return options.read(path, Settings())


@functools.cache
def bikes(year=2012, month=5):
    """A month of rentals, halved, with registered riders as premium."""
    options = TraceOptions(
        time_column="dteday,hr",
        premium_column="registered",
        basic_column="casual",
        gaps="zero",
        scale=0.5,
        start=f"{year}-{month:02}-01",
        end=f"{year + month // 12}-{month % 12 + 1:02}-01",
    )
    return options.read(TRACES / "bike-sharing-hourly.csv", Settings())


DEMANDS = {"Wikipedia": wikipedia, "bikes": bikes}


def scenario(regime, demand, changes=None):
    settings = regime_settings(regime, changes)
    return Scenario(settings, JobStream(demand, job_length(settings, demand)), USUAL_WARMUP)
