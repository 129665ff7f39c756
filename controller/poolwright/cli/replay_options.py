"""The flags that say what a replay simulates."""

import dataclasses
import time
from functools import partial
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from poolwright.cli.options import duration_flag, option, switch
from poolwright.cli.output import note, progress
from poolwright.cli.trace_options import TraceOptions
from poolwright.errors import InputError

if TYPE_CHECKING:
    from poolwright.replay.real.history import FarmHistory
    from poolwright.replay.simulator.scenario import Scenario
    from poolwright.settings import Settings

_flag = partial(option, rich_help_panel="What is simulated")
_switch = partial(switch, rich_help_panel="What is simulated")


@dataclasses.dataclass(frozen=True)
class ScenarioOptions:
    warmup: str | None = _flag("Train this long, unscored; 7d if not given.", "DURATION")
    prices: str | None = _flag("Electricity prices over time.", "FILE")
    align_prices: bool = _switch(
        "--align-prices", "Move the prices by whole days to begin with the trace."
    )
    keep_counts: bool = _switch(
        "--keep-counts", "Keep the recorded counts, and not draw Poisson arrivals."
    )
    length_spread: float | None = _flag("Draw lognormal lengths, with a deviation of F means.", "F")
    no_spill: bool = _switch("--no-spill", "Premium jobs never use the basic pool.")
    arrivals_only: bool = _switch(
        "--arrivals-only", "A source with no busy counts and no rejections."
    )

    def build(
        self, file: str | None, settings: "Settings", trace_options: TraceOptions
    ) -> tuple["Scenario", list[str]]:
        """Read the demand and the prices. Return the scenario, and notes for the user."""
        from poolwright.replay import prepare
        from poolwright.replay.limits import refuse_if_unreplayable
        from poolwright.replay.simulator.jobs import JobStream
        from poolwright.replay.simulator.scenario import Scenario
        from poolwright.replay.verdict.cautions import cautions

        if self.length_spread is not None and not 0 <= self.length_spread <= 100:
            raise InputError("--length-spread must be from 0 to 100, such as 2 for twice the mean")
        asked = None if self.warmup is None else duration_flag("--warmup", self.warmup)
        if self.no_spill and settings.pool:
            raise InputError("--no-spill is for two pools, and this is a farm of one; remove it")
        history = None if file is not None else _fetch_history(settings, trace_options)
        demand = history.demand if history else trace_options.read(file or "", settings)
        has_arrivals = history is None or history.has_arrivals
        if self.arrivals_only and not has_arrivals:
            raise InputError("--arrivals-only needs a counter, and the source has only gauges")
        price_file = self.prices or settings.energy.price_file
        read = trace_options.read_prices(price_file, settings) if price_file else None
        warmup, warmup_notes = prepare.choose_warmup(demand, asked)
        prices, price_notes = prepare.choose_prices(settings, demand, read, align=self.align_prices)
        logged = demand.jobs.mean_length if demand.jobs else None
        measured = history.job_length if history else logged
        settings, length_notes = prepare.with_logged_length(settings, measured)
        keep_counts = self.keep_counts or prepare.keeps_counts(settings, demand)
        length = measured or prepare.job_length(settings, demand)
        workload = JobStream(demand, length, self.length_spread, keep_counts)
        scenario = Scenario(
            settings,
            workload,
            warmup,
            prices,
            spills=not self.no_spill,
            reports_busy=not self.arrivals_only and (history is None or history.has_busy),
            reports_arrivals=has_arrivals,
            real=history.real if history else None,
        )
        refuse_if_unreplayable(scenario)
        scenario, boot_notes = prepare.with_measured_boot(scenario)
        notes = [*warmup_notes, *price_notes, *length_notes, *boot_notes]
        return scenario, notes + cautions(scenario)


def _fetch_history(settings: "Settings", options: TraceOptions) -> "FarmHistory":
    from poolwright.replay.real.history import farm_history, fetch_past, history_span

    if settings.source.kind != "prometheus" or not settings.source.url:
        raise InputError(
            "give a FILE of recorded demand, such as `example`; or, to replay the history in "
            "Prometheus, settings with source.kind: prometheus and source.url, as "
            "`poolwright init` writes"
        )
    also_for_history = ("start", "end", "price_column", "price_unit")
    given = [key for key, value in vars(options).items() if value != getattr(TraceOptions, key)]
    if for_files := [key for key in given if key not in also_for_history]:
        raise InputError(
            f"--{for_files[0].replace('_', '-')} is for a file; "
            "`poolwright record` saves the history as one"
        )
    zone = ZoneInfo(settings.control.timezone)
    first, last = history_span(options.start, options.end, zone, time.time())
    with progress("fetching the history") as show:
        past = fetch_past(settings, first, last, show)
    history = farm_history(settings, past, span_was_asked=options.start is not None)
    note(*history.demand.notes)
    return history
