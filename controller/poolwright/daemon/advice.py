"""Settings that are valid, and probably not what was meant."""

from collections.abc import Iterator

import structlog

from poolwright.control.floors import has_floors
from poolwright.model.cautions import money_cautions
from poolwright.settings import Settings

# The defaults of these settings describe an example farm, so each user must give their own.
_OF_ONE_POOL = ("farm.servers", "farm.boot_time")
_OF_TWO_POOLS = (
    "farm.servers",
    "farm.mean_job_length",
    "premium.fee_per_hour",
    "premium.penalty_per_rejection",
    "basic.fee_per_hour",
)


def log_advice(settings: Settings) -> None:
    for warning in advice(settings):
        structlog.get_logger().warning(warning)


def advice(settings: Settings) -> Iterator[str]:
    def given(key: str) -> bool:
        section, _, name = key.partition(".")
        return name in getattr(settings, section).model_fields_set

    actuator, saves_state = settings.actuator, settings.state.file or settings.state.config_map
    essential = _OF_ONE_POOL if settings.pool else _OF_TWO_POOLS
    if unset := [key for key in essential if not given(key)]:
        yield f"an example farm's values stand in for {', '.join(unset)}; set your own"
    if not settings.pool:
        yield from money_cautions(settings)
    scheduled = [entry.min_servers for pool in settings.pools for entry in pool.schedule]
    if max(scheduled, default=0) > settings.farm.servers:
        yield f"a schedule asks for {max(scheduled)} servers, which farm.servers does not allow"
    targets = actuator.url or actuator.target or actuator.premium or actuator.basic
    if actuator.kind == "mock" and targets:
        yield "actuator.kind is mock, so the pools are left alone; set it to kubernetes or webhook"
    if actuator.kind == "agones" and not actuator.namespace:
        yield (
            f"the webhook answers for a fleet named {settings.preset.fleet} in any namespace; "
            "set actuator.namespace to that of yours"
        )
    if actuator.kind == "agones" and actuator.target:
        yield "actuator.target is left alone, as Agones asks for the size; or set actuator.kind"
    if actuator.kind == "webhook" and has_floors(settings) and not saves_state:
        yield (
            "after a restart with no data, the sizes that run are not known, so the webhook is "
            "sent nothing, not even min_servers or fallback_servers; set state.file"
        )
    if settings.leader.lease and not saves_state:
        yield "a new leader has to relearn the forecast; set state.config_map"
