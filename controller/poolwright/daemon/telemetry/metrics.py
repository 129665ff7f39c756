"""The metrics, each with its help text. A value that is not known is left out."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict
from importlib.metadata import version

from prometheus_client.core import Metric
from prometheus_client.registry import Collector

from poolwright.actuators.base import REASONS as ACTUATOR_REASONS
from poolwright.control.limits import LIMITS
from poolwright.control.measurement import Measurement
from poolwright.control.record import DecisionRecord
from poolwright.daemon.farm.score import RunningScore
from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.status import by_pool
from poolwright.policies.base import planned_loads, planned_losses
from poolwright.settings import Settings
from poolwright.sources.base import REASONS as SOURCE_REASONS

# By name: the label, if it has one, and the help text.
METRICS = {
    "desired_servers": ("pool", "Servers that the last decision asks for. For single use, spares."),
    "actual_servers": ("pool", "Servers that the pool is set to."),
    "ready_servers": ("pool", "Servers that are ready for a job."),
    "busy_jobs": ("pool", "Jobs running now."),
    "waiting_jobs": ("pool", "Jobs waiting now."),
    "forecast_load_erlangs": ("class", "Load that the last decision planned for."),
    "observed_load_erlangs": ("class", "Load seen in the window of the last decision."),
    "forecast_error_ratio": ("class", "The configured percentile of relative forecast error."),
    "expected_loss_ratio": ("class", "Share of jobs that the plan turns away."),
    "expected_mean_wait_seconds": ("", "Planned mean wait of a job, for one pool."),
    "expected_late_ratio": ("", "Share of jobs that the plan for one pool starts late or refuses."),
    "expected_idle_servers": ("", "Planned servers with no job, for one pool."),
    "expected_cost_per_hour": ("", "Planned energy, rent and penalties together, for one pool."),
    "expected_net_revenue_per_hour": ("", "Planned fees, less penalties, energy and rent."),
    "expected_fees_per_hour": ("", "Planned fees."),
    "expected_penalty_per_hour": (
        "",
        "Planned penalties. For one pool, the cost of waits and refusals.",
    ),
    "expected_energy_cost_per_hour": ("", "Planned cost of electricity, with indirect costs."),
    "expected_rent_per_hour": ("", "Planned rent of servers."),
    "expected_power_watts": ("", "Planned power at the meter."),
    "energy_price_per_kwh": ("", "Mean price over the span of the last decision."),
    "job_length_seconds": ("", "Mean job length that the last decision used, learnt or set."),
    "limit_active": ("limit", "1 if this limit bound the last decision."),
    "arrivals_total": ("class", "Jobs that arrived in the time that polls covered."),
    "rejections_total": ("class", "Jobs turned away in the time that polls covered."),
    "penalty_total": ("", "Penalties for those premium rejections."),
    "energy_joules_total": ("", "Energy used, by the power model, from real sizes and busy jobs."),
    "energy_cost_total": ("", "Cost of that energy. A negative price adds nothing."),
    "score_seconds_total": ("", "Time that the score covers."),
    "score_server_seconds_total": ("sized_by", "Time of all servers. Ours is an estimate."),
    "score_cost_total": ("sized_by", "Their rent, energy and starts. Ours is an estimate."),
    "score_short_seconds_total": ("sized_by", "Time with too few servers. Ours is an estimate."),
    "score_waiting_job_seconds_total": ("sized_by", "Waits of all jobs. Ours is an estimate."),
    "holding": ("", "1 while the sizes are held for want of good data."),
    "paused": ("", "1 while a workload is marked as paused."),
    "leader": ("", "1 if this replica decides. Always 1 without election."),
    "dry_run": ("", "1 if nothing is written."),
    "decisions_total": ("kind", "Decisions: at an epoch's end, interim, or held."),
    "source_errors_total": ("reason", "Failures to read the source or the price query."),
    "actuator_errors_total": ("reason", "Failures to read or write the sizes."),
    "state_errors_total": ("", "Failures to load or save the state."),
    "lease_errors_total": ("", "Polls at which the Lease could not be taken or renewed."),
    "drift_total": ("", "Times that someone else changed the sizes."),
    "last_decision_timestamp_seconds": ("", "When the last decision on good data was made."),
    "last_good_data_timestamp_seconds": ("", "When a poll last gave data on demand."),
    "start_timestamp_seconds": ("", "When the daemon started."),
    "epoch_seconds": ("", "Wall-clock time between decisions."),
    "farm_servers": ("", "The most servers that may run."),
    "slots_per_server": ("", "Jobs that one server runs at once."),
    "single_use": ("", "1 if servers take one job each, so that the sizes count spares."),
}

Values = dict[str, float | Mapping[str, float | None] | None]
# Gives each farm's state, with the labels that tell it from the others.
LabelledStates = Callable[[], Iterable[tuple[Mapping[str, str], FarmState]]]


class FarmCollector(Collector):
    def __init__(self, states: LabelledStates) -> None:
        self._states, self._version = states, version("poolwright")

    def collect(self) -> Iterator[Metric]:
        states = list(self._states())
        farms = [(labels, _of_farm(state)) for labels, state in states]
        for name, (label, text) in METRICS.items():
            kind = "counter" if name.endswith("_total") else "gauge"
            family = Metric(f"poolwright_{name.removesuffix('_total')}", text, kind)
            for labels, values in farms:
                value = values.get(name)
                for key, number in (value if isinstance(value, Mapping) else {"": value}).items():
                    if number is not None:
                        own = {label: key} if label else {}
                        family.add_sample(f"poolwright_{name}", {**labels, **own}, number)
            if family.samples:
                yield family
        info = Metric("poolwright_info", "Version and policy.", "gauge")
        for labels, state in states:
            own = {"version": self._version, "policy": state.settings.control.policy}
            info.add_sample(info.name, {**labels, **own}, 1)
        yield info


def _of_farm(state: FarmState) -> Values:
    settings, totals, poll = state.settings, state.totals, state.poll or Measurement()
    errors = {name: Counter(failures.counts) for name, failures in state.failures.items()}
    source_errors = errors["source"] + errors["price"]
    penalised = totals.rejected.get("premium")
    values = _of_decision(state.record, settings) if state.record else {}
    values |= _of_score(state.score) if state.score else {}
    return values | {
        "desired_servers": by_pool(state, state.desired_sizes),
        "actual_servers": by_pool(state, state.actual_sizes),
        "ready_servers": by_pool(state, state.ready_sizes),
        "busy_jobs": poll.busy,
        "waiting_jobs": poll.waiting,
        "arrivals_total": totals.arrivals,
        "rejections_total": totals.rejected,
        "penalty_total": penalised and penalised * settings.premium.penalty_per_rejection,
        "energy_joules_total": totals.energy_joules,
        "energy_cost_total": totals.energy_cost,
        "holding": state.holding,
        "paused": state.paused,
        "leader": state.leader,
        "dry_run": state.dry_run,
        "decisions_total": state.decisions,
        "source_errors_total": dict.fromkeys(SOURCE_REASONS, 0) | source_errors,
        "actuator_errors_total": dict.fromkeys(ACTUATOR_REASONS, 0) | errors["actuator"],
        "state_errors_total": errors["state"].total(),
        "lease_errors_total": errors["lease"].total(),
        "drift_total": state.drifts,
        "last_decision_timestamp_seconds": state.decided_at,
        "last_good_data_timestamp_seconds": state.good_data_at,
        "start_timestamp_seconds": state.started_at,
        "epoch_seconds": state.speed and settings.control.epoch.total_seconds() / state.speed,
        "farm_servers": settings.farm.servers,
        "slots_per_server": settings.farm.slots_per_server,
        "single_use": settings.single_use,
    }


def _of_score(score: RunningScore) -> Values:
    sides = score.totals_by_side()
    values: Values = {"score_seconds_total": score.seconds}
    for name in sides["poolwright"]:
        values[f"score_{name}_total"] = {side: totals[name] for side, totals in sides.items()}
    return values


def _of_decision(record: DecisionRecord, settings: Settings) -> Values:
    decision, names = record.decision, settings.pool_names
    values: Values = {"limit_active": {limit: limit in decision.limits for limit in LIMITS}}
    if not (plan := decision.expected):
        return values
    values |= {f"expected_{name}": value for name, value in asdict(plan).items()}
    return values | {
        "forecast_load_erlangs": dict(zip(names, planned_loads(plan), strict=False)),
        "observed_load_erlangs": record.observed_loads(settings),
        "forecast_error_ratio": record.forecast_errors(settings),
        "expected_loss_ratio": dict(zip(names, planned_losses(plan), strict=False)),
        "expected_late_ratio": values.get("expected_late_share"),
        "energy_price_per_kwh": plan.price_per_kwh,
        "job_length_seconds": 3600 * plan.mean_job_hours,
    }
