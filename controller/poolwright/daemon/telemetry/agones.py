"""The answer to an Agones FleetAutoscaler's webhook: the allocated servers plus our spares.

Any status but 200 makes a Chain policy go on to its next entry. A 200 with `scale: false` would
freeze the fleet instead, so without a good decision the answer is 503.
"""

import time
from collections.abc import Iterable
from http import HTTPStatus
from typing import Annotated

from pydantic import BaseModel, Field, ValidationError

from poolwright.daemon.farm.state import FarmState
from poolwright.daemon.telemetry.server import Answer, json_answer

_STALE_POLLS = 4


class _FleetStatus(BaseModel):
    allocated: Annotated[int, Field(ge=0, lt=2**31, strict=True, alias="allocatedReplicas")]


class _FleetRequest(BaseModel):
    uid: str
    name: str
    namespace: str
    status: _FleetStatus


class _Review(BaseModel):
    request: _FleetRequest


def answer_agones(body: bytes, farms: Iterable[FarmState]) -> Answer:
    try:
        request = _Review.model_validate_json(body).request
    except ValidationError:
        return Answer(b"not a FleetAutoscaleReview\n", status=HTTPStatus.BAD_REQUEST)
    state = next((farm for farm in farms if _is_fleet(farm, request)), None)
    if not state:
        why = b"not a fleet that Poolwright sizes; see preset.fleet and actuator.namespace\n"
        return Answer(why, status=HTTPStatus.NOT_FOUND)
    if state.dry_run or not (state.record and _is_current(state)):
        why = b"dry-run\n" if state.dry_run else b"no decision on good data\n"
        return Answer(why, status=HTTPStatus.SERVICE_UNAVAILABLE)
    settings, allocated = state.settings, request.status.allocated
    wanted = sum(state.record.sizes) + (allocated if settings.single_use else 0)
    replicas = max(min(wanted, settings.farm.servers), allocated)  # Agones applies no bounds
    return json_answer({"response": {"uid": request.uid, "scale": True, "replicas": replicas}})


def _is_fleet(state: FarmState, request: _FleetRequest) -> bool:
    actuator, preset = state.settings.actuator, state.settings.preset
    ours = actuator.kind == "agones" and preset.fleet == request.name
    return ours and actuator.namespace in (None, request.namespace)


def _is_current(state: FarmState) -> bool:
    """A loop that hangs leaves its last state in place, so the age of the data is checked too."""
    source = state.settings.source
    oldest = time.time() - (_STALE_POLLS * source.poll + source.timeout).total_seconds()
    return state.leader and not state.holding and (state.good_data_at or 0) > oldest
