"""The demand and the farms on which `lookahead` is measured. Each case makes a Scenario."""

from dataclasses import replace
from functools import partial

from poolwright import Settings
from poolwright.cli.trace_options import TraceOptions
from poolwright.settings.load import changed
from poolwright.traces.demand.reshape import cut, scaled
from tests.benchmarks.scenarios import REGIMES, TRACES, bikes, scenario, wikipedia
from tests.support.generated import generated

_SMALL_FARM = {"farm.servers": 40, "farm.mean_job_length": "10m"}


def nasa(start, end):
    options = TraceOptions(mean_load=300, premium_share=0.55, start=start, end=end)
    return options.read(TRACES / "nasa-http-1995.csv", Settings())


def ci_log():
    options = TraceOptions(premium_share=0.5, start="2025-09-08")
    return options.read(TRACES / "ci-jobs-2025.csv", Settings())


def _case(regime, demand, changes=None):
    return lambda: scenario(regime, demand(), changes)


def _shortened(cases):
    """A month of minutes is slow to tune rivals on, so fast cases keep their first 14 days."""

    def shorten(case):
        played = case()
        rows = played.workload.demand
        rows = cut(rows, rows.start, rows.start + 14 * 86400)
        return replace(played, workload=replace(played.workload, demand=rows))

    return {
        name: partial(shorten, case) if "fast" in name else case for name, case in cases.items()
    }


def _regimes(demands, regimes=tuple(REGIMES)):
    return {
        f"{regime} {name}": _case(regime, demand)
        for regime in regimes
        for name, demand in demands.items()
    }


def _generated(seed):
    kinds = {"holidays": "holidays", "flash crowds": "flash", "bursty noise": "bursty"}
    return {name: partial(generated, kind, seed) for name, kind in kinds.items()}


def _small_farm(kind, seed):
    demand = partial(generated, kind, seed, load=18, job_seconds=600)
    return {
        f"40 servers, {kind}, epoch 2h": _case("slow", demand, _SMALL_FARM),
        f"40 servers, {kind}, epoch 10m": _case(
            "slow", demand, _SMALL_FARM | {"control.epoch": "10m"}
        ),
        f"40 servers, {kind}, fast": _case("fast", demand, _SMALL_FARM),
    }


def _hindered(name, case):
    def with_lengths(**changes):
        played = case()
        return replace(played, workload=replace(played.workload, **changes))

    def with_settings(changes):
        played = case()
        return replace(played, settings=changed(played.settings, changes))

    return {
        f"{name}, busy floor on": partial(with_settings, {"control.busy_floor": True}),
        f"{name}, length set twice too long": partial(
            with_settings, {"farm.mean_job_length": "5h"}
        ),
        f"{name}, length set to half": partial(with_settings, {"farm.mean_job_length": "75m"}),
        f"{name}, lognormal lengths": partial(with_lengths, length_spread=2),
        f"{name}, no busy counts": lambda: replace(case(), reports_busy=False),
    }


def _short_jobs(demand):
    return _case("slow", lambda: scaled(demand(), 4), {"farm.mean_job_length": "15m"})


TABLE = _regimes({"Wikipedia": wikipedia, "bikes": bikes})
HINDERED = {
    label: hindered
    for name in ("slow Wikipedia", "strict bikes", "fast bikes")
    for label, hindered in _hindered(name, TABLE[name]).items()
}
# Looked at while the policy was being designed.
DESIGN = _regimes(
    {
        "NASA July": partial(nasa, "1995-07-01", "1995-07-28"),
        "bikes 2011-04": partial(bikes, 2011, 4),
        "bikes 2012-10": partial(bikes, 2012, 10),
        **_generated(seed=1),
    }
) | _small_farm("cycle", seed=1)
DESIGN["slow Wikipedia, 15m jobs"] = _short_jobs(wikipedia)
DESIGN["slow bikes, 15m jobs"] = _short_jobs(bikes)
# Not looked at until its defaults were final.
HELD_OUT = _regimes(
    {
        "NASA August": partial(nasa, "1995-08-04", "1995-09-01"),
        "bikes 2011-07": partial(bikes, 2011, 7),
        "bikes 2012-02": partial(bikes, 2012, 2),
        "bikes 2012-11": partial(bikes, 2012, 11),
        **_generated(seed=2),
    }
) | _small_farm("bursty", seed=2)
# Where its lead is most in doubt.
_DEAR = {"premium.penalty_per_rejection": 2}
HARD = {
    "fast Wikipedia, penalty 2": _case("fast", wikipedia, _DEAR),
    "fast flash crowds, penalty 2": _case("fast", partial(generated, "flash", 1), _DEAR),
    "fast Wikipedia, basic pool capped at 400": _case(
        "fast", wikipedia, {"basic.max_servers": 400}
    ),
}
_RENTED = {
    "farm.boot_time": "3m",
    "farm.start_cost": 0,
    "farm.server_cost_per_hour": 0.4,
    "energy.price_per_kwh": 0,
    "premium.fee_per_hour": 2,
    "premium.penalty_per_rejection": 0,
    "basic.fee_per_hour": 2,
}
BURSTS = {
    "fast jumps": _case("fast", partial(generated, "jumps", 3, days=14)),
    "fast CI log": _case("fast", ci_log, {"farm.mean_job_length": "15m"}),
    "fast CI log, rented": _case("fast", ci_log, _RENTED | {"farm.mean_job_length": "15m"}),
    "fast steps, 10m jobs": _case(
        "fast", partial(generated, "steps", 1, 14, 100, 600), {"farm.mean_job_length": "10m"}
    ),
}

GROUPS = {
    "table": TABLE,
    "held-out": _shortened(HELD_OUT),
    "hindered": _shortened(HINDERED),
    "hard": _shortened(HARD),
    "bursts": _shortened(BURSTS),
    "design": _shortened(DESIGN),
}
SHORT_CASES = _shortened(TABLE | HINDERED | DESIGN | HARD | BURSTS)
