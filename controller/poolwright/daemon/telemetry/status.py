"""The document at /status."""

from typing import Any

from poolwright.daemon.farm.state import FarmState
from poolwright.model.types import PoolSizes


def status(state: FarmState) -> dict[str, Any]:
    settings, score = state.settings, state.score
    if state.record:
        decision = state.record.document()
    else:
        sizes = [settings.key(name, "servers") for name in settings.pool_names]
        decision = dict.fromkeys(("time", *sizes, "inputs")) | {"reason": last_reason(state)}
    estimated = {"estimated": state.dry_run}
    return decision | {
        "actual_servers": by_pool(state, state.actual_sizes),
        "ready_servers": by_pool(state, state.ready_sizes),
        "holding": state.holding,
        "paused": state.paused,
        "leader": state.leader,
        "dry_run": state.dry_run,
        "warnings": state.all_warnings,
        "backfill": state.backfill and state.backfill._asdict(),
        "score": score and {"seconds": score.seconds, **estimated, **score.totals_by_side()},
        "errors": {name: failures.current for name, failures in state.failures.items()},
    }


def last_reason(state: FarmState) -> str:
    if state.decision:
        return state.decision.reason
    return "no decision yet" if state.leader else f"standing by: {state.standby_reason}"


def by_pool(state: FarmState, sizes: PoolSizes | None) -> dict[str, int] | None:
    return dict(zip(state.settings.pool_names, sizes, strict=True)) if sizes else None
