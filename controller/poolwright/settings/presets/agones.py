"""A fleet of game servers of Agones 1.60, sized through its FleetAutoscaler's webhook.

One controller exports the fleets of all namespaces, and fleets of one name are common there:
production and staging. So a fleet is identified by its namespace too.
"""

import re

from poolwright.settings.presets.base import (
    Dependent,
    Preset,
    matcher,
    namespace_in,
    of_cluster,
    of_pool,
)
from poolwright.settings.presets.section import PresetSettings

_ALLOCATIONS = "agones_gameserver_allocations_duration_seconds_count"


def _defaults(preset: PresetSettings, namespace: str | None) -> dict[str, object]:
    fleet, namespace = preset.fleet, namespace or namespace_in(preset.labels)

    def total(metric: str, **equal: str | None) -> str:
        if not namespace:
            # The source refuses several series, so fleets of one name are never added up.
            places = "cluster, exported_namespace, namespace"
            return f"sum by ({places}) ({metric}{of_pool(preset, **equal)})"
        renamed = of_pool(preset, exported_namespace=namespace, **equal)
        ours_or_none = matcher("namespace", f"{re.escape(namespace)}|", "=~")
        kept = of_pool(preset, ours_or_none, exported_namespace="", **equal)
        return f"sum({metric}{renamed}) or sum({metric}{kept})"

    if namespace:
        started = total("agones_gameservers_total", fleet_name=fleet, type="Allocated")
    else:  # The counter of allocations has no namespace, so it is a fallback only here.
        changes = f"agones_gameservers_total{of_pool(preset, fleet_name=fleet, type='Allocated')}"
        allocations = _ALLOCATIONS + of_cluster(preset, fleet_name=fleet, status="Allocated")
        started = f"sum({changes}) or sum({allocations})"
    # Agones does not record which fleet a refused allocation asked for.
    refused = _ALLOCATIONS + of_cluster(preset, status="UnAllocated")
    return {
        "pool.when_full": "refuse",
        "pool.single_use": True,
        # The interval that docs/platforms/agones.md gives the FleetAutoscaler.
        "pool.sync_period": Dependent("5s", "pool.single_use", "(?i)^(true|yes|on|1)$"),
        "source.started": f"{started} or vector(0)",
        "source.refused": f"sum({refused}) or vector(0)",
        "source.busy": total("agones_fleets_replicas_count", name=fleet, type="allocated"),
        "source.servers": total("agones_fleets_replicas_count", name=fleet, type="total"),
        "source.pod_label": Dependent(None, "source.busy", "agones_"),  # `pod` is no game server.
        "actuator.kind": "agones",
        "actuator.namespace": namespace,
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    def spent(part: str, states: str) -> str:
        own = of_pool(preset, matcher("type", states, "=~"), fleet_name=preset.fleet)
        return f"sum(increase(agones_gameserver_state_duration_{part}{own}[7d]))"

    booting = "PortAllocation|Creating|Starting|Scheduled|RequestReady"
    return {"farm.boot_time": f"{spent('sum', booting)} / {spent('count', 'Scheduled')}"}


PRESET = Preset(
    _defaults, "agones_fleets_replicas_count", {"fleet": "name"}, _measures, shows_namespace=True
)
