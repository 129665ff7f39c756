"""Settings that are valid, and probably not what was meant."""

from collections.abc import Iterator

from poolwright.model.cautions import money_cautions
from poolwright.settings import Settings

# Their defaults describe an example farm, and no decision is right for another with them.
_OF_THE_FARM = (
    "farm.servers",
    "farm.mean_job_length",
    "premium.fee_per_hour",
    "premium.penalty_per_rejection",
    "basic.fee_per_hour",
)


def advice(settings: Settings) -> Iterator[str]:
    def given(key: str) -> bool:
        section, _, name = key.partition(".")
        return name in getattr(settings, section).model_fields_set

    actuator, forgets = settings.actuator, not (settings.state.file or settings.state.config_map)
    if unset := [key for key in _OF_THE_FARM if not given(key)]:
        yield f"an example farm's values stand in for {', '.join(unset)}; set your own"
    yield from money_cautions(settings)
    if actuator.kind == "mock" and (actuator.url or actuator.premium or actuator.basic):
        yield "actuator.kind is mock, so the pools are left alone; set it to kubernetes or webhook"
    floors = any(p.min_servers or p.fallback_servers for p in (settings.premium, settings.basic))
    if actuator.kind == "webhook" and floors and forgets:
        yield (
            "after a restart with no data, the webhook is sent min_servers or fallback_servers, "
            "which may be below what is running; set state.file"
        )
    if settings.leader.lease and forgets:
        yield "a new leader has to relearn the forecast; set state.config_map"
