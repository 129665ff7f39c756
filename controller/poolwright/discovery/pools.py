"""The pools that a Prometheus has metrics of.

Each preset names a metric that has a series for every pool, whose labels give the pool's settings.
"""

import re
from contextlib import suppress
from typing import NamedTuple

from pydantic import ValidationError

from poolwright.discovery.places import Labels, find_series, place_labels
from poolwright.settings.presets.base import namespace_in
from poolwright.settings.presets.section import PresetName, PresetSettings
from poolwright.settings.presets.table import PRESETS
from poolwright.settings.source import SourceSettings
from poolwright.sources.prometheus_api import PrometheusApi

TWO_POOLS = "two-pools"


class FoundPool(NamedTuple):
    platform: str  # a preset's name, or TWO_POOLS
    name: str  # of the queue, scale set or fleet; empty where there can be only one
    settings: dict[str, str]  # the settings that select this pool
    namespace: str | None = None  # of the object to size, where the metrics show it

    def __str__(self) -> str:
        where = ", ".join(
            f"{key.rpartition('.')[2]}={value}"
            for key, value in self.settings.items()
            if key.startswith(("preset.vhost", "preset.labels.")) and value
        )
        return " ".join(filter(None, (self.platform, self.name, where and f"({where})")))


def find_pools(api: PrometheusApi, now: float) -> list[FoundPool]:
    """The pools that have samples just now."""
    pools: list[FoundPool] = []
    for platform, preset in PRESETS.items():
        series = find_series(api, now, preset, preset.marker)
        pinned = place_labels(series, preset)
        found = {}  # One pool may have several series, as when its name's suffix has changed.
        for labels in series:
            with suppress(ValidationError):  # The preset would refuse this name.
                pool = _pool(platform, labels, pinned)
                found[pool.name, *pool.settings.items()] = pool
        pools += [found[key] for key in sorted(found)]
    return pools + _two_pools(api, now)


def _pool(platform: PresetName, labels: Labels, pinned: list[str]) -> FoundPool:
    preset = PRESETS[platform]
    keys = {
        key: re.sub(f"{preset.name_suffix}$", "", labels.get(label, ""))
        for key, label in preset.key_labels.items()
    }
    name = next(iter(keys.values()), "")
    if keys.get("vhost") == "/":
        del keys["vhost"]
    keys = {"name": platform} | keys
    PresetSettings.model_validate(keys)
    keys |= {f"labels.{label}": labels.get(label, "") for label in pinned}
    settings = {f"preset.{key}": value for key, value in keys.items()}
    namespace = namespace_in(labels) if preset.shows_namespace else None
    return FoundPool(platform, name, settings, namespace)


def _two_pools(api: PrometheusApi, now: float) -> list[FoundPool]:
    defaults = SourceSettings()
    seen = [
        bool(api.instant(f"count({selector})", now))
        for selector in (defaults.premium_arrivals, defaults.basic_arrivals)
    ]
    settings = {} if all(seen) else {"source.absent_as_zero": "true"}
    return [FoundPool(TWO_POOLS, "", settings)] if any(seen) else []


def without_brokers(pools: list[FoundPool]) -> list[FoundPool]:
    """Celery's own metrics say more of a queue than those of the RabbitMQ beneath it."""
    celery = {pool.name for pool in pools if pool.platform == "celery"}
    return [pool for pool in pools if pool.platform != "rabbitmq" or pool.name not in celery]
