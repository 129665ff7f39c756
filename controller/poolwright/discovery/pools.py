"""The pools that a Prometheus has metrics of."""

from contextlib import suppress
from typing import NamedTuple

from pydantic import ValidationError

from poolwright.settings import Settings
from poolwright.settings.presets.section import PresetSettings
from poolwright.settings.presets.table import PRESETS
from poolwright.sources.prometheus_api import PrometheusApi

TWO_POOLS = "two-pools"


class FoundPool(NamedTuple):
    platform: str  # a preset's name, or TWO_POOLS
    name: str  # of the queue, scale set or fleet; empty where there can be only one
    settings: dict[str, str]  # that select it

    def __str__(self) -> str:
        vhost = self.settings.get("preset.vhost")
        return " ".join(filter(None, (self.platform, self.name, vhost and f"in vhost {vhost}")))


def find_pools(api: PrometheusApi, now: float) -> list[FoundPool]:
    """Those with samples just now."""
    pools: list[FoundPool] = []
    for platform, preset in PRESETS.items():
        query = f"count by ({','.join(preset.key_labels.values())}) ({preset.marker})"
        for found in sorted(api.instant(query, now), key=lambda each: each.series):
            keys = {key: found.series.labels.get(of, "") for key, of in preset.key_labels.items()}
            if keys.get("vhost") == "/":
                del keys["vhost"]
            with suppress(ValidationError):  # not a name that the preset could be given
                PresetSettings.model_validate({"name": platform} | keys)
                settings = {
                    f"preset.{key}": name for key, name in ({"name": platform} | keys).items()
                }
                pools.append(FoundPool(platform, next(iter(keys.values()), ""), settings))
    return pools + _two_pools(api, now)


def _two_pools(api: PrometheusApi, now: float) -> list[FoundPool]:
    fields = Settings.model_fields["source"].default
    seen = [
        bool(api.instant(f"count({selector})", now))
        for selector in (fields.premium_arrivals, fields.basic_arrivals)
    ]
    settings = {} if all(seen) else {"source.absent_as_zero": "true"}
    return [FoundPool(TWO_POOLS, "", settings)] if any(seen) else []


def without_brokers(pools: list[FoundPool]) -> list[FoundPool]:
    """Celery's own metrics say more of a queue than those of the RabbitMQ beneath it."""
    celery = {pool.name for pool in pools if pool.platform == "celery"}
    return [pool for pool in pools if pool.platform != "rabbitmq" or pool.name not in celery]
