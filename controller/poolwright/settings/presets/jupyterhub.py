"""JupyterHub on Kubernetes, where placeholder pods keep seats warm."""

from poolwright.settings.presets.base import Preset
from poolwright.settings.presets.section import PresetSettings

# Only spawns that took a seat. More seats do not help one that the hub's own limits refused.
_SPAWNS = (
    "jupyterhub_server_spawn_duration_seconds_count"
    '{status=~"success|failure|error",reason!~"throttled|too-many-users|already-pending"}'
)


def _defaults(preset: PresetSettings) -> dict[str, object]:
    return {
        "pool.when_full": "wait",
        "pool.single_use": True,
        "source.started": f"sum({_SPAWNS}) or vector(0)",
        "source.busy": "sum(jupyterhub_running_servers)",
        "source.pod_label": None,  # `pod` is the hub's
        "actuator.kind": "kubernetes",
        "actuator.target": "statefulset/user-placeholder",
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    # The slowest spawns are those that waited for a new node.
    spawns = 'increase(jupyterhub_server_spawn_duration_seconds_bucket{status="success"}[7d])'
    return {"farm.boot_time": f"histogram_quantile(0.95, sum by (le) ({spawns}))"}


PRESET = Preset(_defaults, "jupyterhub_running_servers", {}, _measures)
