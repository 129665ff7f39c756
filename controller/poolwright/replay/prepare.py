"""From a trace and the user's choices to a Scenario. Notes say what was assumed."""

from dataclasses import replace
from datetime import timedelta

import numpy as np

from poolwright.durations import format_duration, parse_duration, roughly
from poolwright.errors import InputError
from poolwright.model.prices import Prices, tariff_prices
from poolwright.replay.real.boot_time import measured_boot
from poolwright.replay.simulator.scenario import RealGauges, Scenario
from poolwright.settings import Settings
from poolwright.settings.load import changed
from poolwright.traces.demand import Demand
from poolwright.traces.times.zones import spelled

_DAY = 86400
USUAL_WARMUP = 7 * _DAY
_NOISY_STEP = 300  # seconds


def job_length(settings: Settings, demand: Demand) -> float:
    logged = demand.jobs and demand.jobs.mean_length
    return logged or settings.farm.mean_job_length.total_seconds()


def with_logged_length(settings: Settings, logged: float | None) -> tuple[Settings, list[str]]:
    """Give two pools the jobs' own mean length, unless the user set one. One pool learns it."""
    if not logged or settings.pool or "mean_job_length" in settings.farm.model_fields_set:
        return settings, []
    length = roughly(logged)
    farm = settings.farm.model_copy(update={"mean_job_length": parse_duration(length)})
    return settings.model_copy(update={"farm": farm}), [
        f"the jobs last {length} on average, so the policies run as with "
        f"--set farm.mean_job_length={length}; give the daemon the same"
    ]


def with_measured_boot(scenario: Scenario) -> tuple[Scenario, list[str]]:
    """Give one pool the boot time that its history shows, unless the user set one."""
    settings = scenario.settings
    if not settings.pool or "boot_time" in settings.farm.model_fields_set:
        return scenario, []
    gauges = scenario.real or RealGauges.of_log(scenario.workload.demand)
    if not (gauges and (seconds := measured_boot(settings, gauges))):
        return scenario, []
    boot = roughly(seconds)
    return replace(scenario, settings=changed(settings, {"farm.boot_time": boot})), [
        f"servers took about {boot} to boot, so the policies run as with "
        f"--set farm.boot_time={boot}; give the daemon the same"
    ]


def keeps_counts(settings: Settings, demand: Demand) -> bool:
    """Counts at short steps already vary at random, so sampling would double their variance."""
    is_recorded = not demand.scaled and demand.running is None
    step = demand.step_seconds
    return bool(settings.pool and is_recorded and step and step <= _NOISY_STEP)


def choose_warmup(demand: Demand, asked: timedelta | None) -> tuple[float, list[str]]:
    span = demand.end - demand.start
    if asked is not None:
        if asked.total_seconds() >= span:
            raise InputError(
                f"--warmup {format_duration(asked)} leaves nothing to score of a trace that spans "
                f"{roughly(span)}; give a shorter one"
            )
        return asked.total_seconds(), []
    if span >= USUAL_WARMUP + _DAY:
        return USUAL_WARMUP, []
    return span / 4, [
        f"the trace spans {roughly(span)}, too short for the usual warm-up of "
        f"{format_duration(USUAL_WARMUP)}, so its first quarter trains and is not scored; "
        "choose another with --warmup"
    ]


def choose_prices(
    settings: Settings, demand: Demand, read: Prices | None, *, align: bool
) -> tuple[Prices | None, list[str]]:
    """Prices from a file win over a tariff."""
    energy, notes = settings.energy, []
    if read is None:
        if align:
            raise InputError("--align-prices needs --prices FILE or energy.price_file")
        if energy.tariff:
            end = demand.end + 30 * _DAY  # the last jobs outlast the trace
            return tariff_prices(energy.tariff, settings.control.timezone, demand.start, end), []
        if energy.price_query:
            return None, ["energy.price_query does not apply to a trace; give --prices FILE"]
        return None, []
    if align:
        days = int((demand.start - read.starts[0]) // _DAY)  # whole days keep the time of day
        read = Prices(read.starts + days * _DAY, read.ends + days * _DAY, read.per_kwh)
        notes.append(
            f"the prices are moved {abs(days):,} days {'back' if days < 0 else 'forward'}, "
            "to begin with the trace"
        )
    span = demand.end - demand.start
    overlaps = np.minimum(read.ends, demand.end) - np.maximum(read.starts, demand.start)
    missing = span - float(overlaps.clip(0).sum())
    if missing >= 1:
        part = "all" if missing >= span else roughly(missing)
        first, last = (spelled(time, demand.zone) for time in (read.starts[0], read.ends[-1]))
        cure = "; --align-prices moves them to its dates" if not align and part == "all" else ""
        notes.append(
            f"prices run out: they span {first} to {last} and miss {part} of the trace, where the "
            f"fixed price of {energy.price_per_kwh:g} stands in{cure}"
        )
    return read, notes
