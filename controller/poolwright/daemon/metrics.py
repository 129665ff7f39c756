"""The metrics, each with its help text. A value that is not known is left out."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from importlib.metadata import version

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from poolwright.actuators.base import Pools
from poolwright.control.limits import LIMITS
from poolwright.daemon.monitor import Monitor, Outcome
from poolwright.model.types import Sizes
from poolwright.sources.base import Measurement

# By name: the label, if it has one, and the help text.
METRICS = {
    "desired_servers": ("pool", "Servers that the last decision asks for."),
    "actual_servers": ("pool", "Servers that the pool is set to."),
    "ready_servers": ("pool", "Servers that are ready for a job."),
    "busy_jobs": ("pool", "Jobs running now."),
    "forecast_load_erlangs": ("class", "Load that the last decision planned for."),
    "observed_load_erlangs": ("class", "Load seen in the window of the last decision."),
    "forecast_error_ratio": ("class", "The configured percentile of relative forecast error."),
    "expected_loss_ratio": ("class", "Share of jobs that the plan turns away."),
    "expected_net_revenue_per_hour": ("", "Planned fees, less penalties, energy and rent."),
    "expected_fees_per_hour": ("", "Planned fees."),
    "expected_penalty_per_hour": ("", "Planned penalties."),
    "expected_energy_cost_per_hour": ("", "Planned cost of electricity, with indirect costs."),
    "expected_rent_per_hour": ("", "Planned rent of servers."),
    "expected_power_watts": ("", "Planned power at the meter."),
    "energy_price_per_kwh": ("", "Mean price over the span of the last decision."),
    "limit_active": ("limit", "1 if this limit bound the last decision."),
    "arrivals_total": ("class", "Jobs that arrived in the time that polls covered."),
    "rejections_total": ("class", "Jobs turned away in the time that polls covered."),
    "penalty_total": ("", "Penalties for those premium rejections."),
    "energy_joules_total": ("", "Energy used, by the power model, from real sizes and busy jobs."),
    "energy_cost_total": ("", "Cost of that energy. A negative price adds nothing."),
    "holding": ("", "1 while the sizes are held for want of good data."),
    "paused": ("", "1 while an operator has paused writing."),
    "leader": ("", "1 if this replica decides. Always 1 without election."),
    "dry_run": ("", "1 if nothing is written."),
    "decisions_total": ("kind", "Decisions: at an epoch's end, interim, or held."),
    "source_errors_total": ("reason", "Failures to read the source or the price query."),
    "actuator_errors_total": ("reason", "Failures to read or write the sizes."),
    "state_errors_total": ("", "Failures to load or save the state."),
    "drift_total": ("", "Times that someone else changed the sizes."),
    "last_decision_timestamp_seconds": ("", "When the last decision on good data was made."),
    "last_good_data_timestamp_seconds": ("", "When a poll last gave arrivals."),
    "start_timestamp_seconds": ("", "When the daemon started."),
    "epoch_seconds": ("", "Wall-clock time between decisions."),
    "farm_servers": ("", "The most servers that may run."),
    "slots_per_server": ("", "Jobs that one server runs at once."),
}

Values = dict[str, float | Mapping[str, float | None] | None]


class MonitorCollector(Collector):
    def __init__(self, monitor: Monitor) -> None:
        self._monitor = monitor
        self._info = {"version": version("poolwright"), "policy": monitor.settings.control.policy}

    def collect(self) -> Iterator[Metric]:
        monitor, outcome = self._monitor, self._monitor.outcome
        job_seconds = monitor.settings.farm.mean_job_length.total_seconds()
        values = _of_daemon(monitor) | (_of_decision(outcome, job_seconds) if outcome else {})
        for name, (label, text) in METRICS.items():
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            family = kind(f"poolwright_{name}", text, labels=[label] if label else [])
            value = values.get(name)
            for key, number in (value if isinstance(value, Mapping) else {"": value}).items():
                if number is not None:
                    family.add_metric([key] if label else [], number)
            if family.samples:
                yield family
        info = GaugeMetricFamily("poolwright_info", "Version and policy.", labels=list(self._info))
        info.add_metric(list(self._info.values()), 1)
        yield info


def _of_daemon(monitor: Monitor) -> Values:
    settings, pools, totals = monitor.settings, monitor.pools or Pools(), monitor.totals
    source_errors = Counter(monitor.source.counts)
    source_errors.update(monitor.price.counts)
    return {
        "actual_servers": pools.sizes._asdict() if pools.sizes else None,
        "ready_servers": pools.ready._asdict() if pools.ready else None,
        "busy_jobs": _pair(vars(monitor.poll or Measurement()), "busy"),
        "arrivals_total": _pair(totals, "arrivals"),
        "rejections_total": _pair(totals, "rejected"),
        "penalty_total": totals.get("penalty"),
        "energy_joules_total": totals.get("energy_joules"),
        "energy_cost_total": totals.get("energy_cost"),
        "holding": monitor.holding,
        "paused": pools.paused,
        "leader": monitor.leader,
        "dry_run": monitor.dry_run,
        "decisions_total": {str(kind): count for kind, count in monitor.decisions.items()},
        "source_errors_total": source_errors,
        "actuator_errors_total": monitor.actuator.counts,
        "state_errors_total": sum(monitor.state.counts.values()),
        "drift_total": monitor.drifts,
        "last_decision_timestamp_seconds": monitor.decided_at,
        "last_good_data_timestamp_seconds": monitor.good_data_at,
        "start_timestamp_seconds": monitor.started_at,
        "epoch_seconds": monitor.speed and settings.control.epoch.total_seconds() / monitor.speed,
        "farm_servers": settings.farm.servers,
        "slots_per_server": settings.farm.slots_per_server,
    }


def _of_decision(outcome: Outcome, job_seconds: float) -> Values:
    decision = outcome.decision
    values: Values = {
        "desired_servers": outcome.sizes._asdict(),
        "limit_active": {limit: limit in decision.limits for limit in LIMITS},
    }
    if not decision.expected:
        return values
    plan, covered = asdict(decision.expected), outcome.inputs.get("covered_seconds")
    if covered and not isinstance(covered, str):
        values["observed_load_erlangs"] = {
            name: arrivals and arrivals / covered * job_seconds
            for name, arrivals in _pair(outcome.inputs, "arrivals").items()
        }
    values |= {f"expected_{name}": value for name, value in plan.items()}
    return values | {
        "forecast_load_erlangs": _pair(plan, "load"),
        "forecast_error_ratio": _pair(vars(decision), "forecast_error"),
        "expected_loss_ratio": _pair(plan, "loss"),
        "energy_price_per_kwh": plan["price_per_kwh"],
    }


def _pair(fields: Mapping[str, object], suffix: str) -> dict[str, float | None]:
    found = {name: fields.get(f"{name}_{suffix}") for name in Sizes._fields}
    return {name: value for name, value in found.items() if isinstance(value, int | float)}
