"""JupyterHub on Kubernetes, where placeholder pods keep seats warm."""

from poolwright.settings.presets.base import Dependent, Preset, of_pool
from poolwright.settings.presets.section import PresetSettings

# Only spawns that took a seat count. More seats do not help those that the hub's limits refused.
_SEATED = ('status=~"success|failure|error"', 'reason!~"throttled|too-many-users|already-pending"')
_SPAWNS = "jupyterhub_server_spawn_duration_seconds"


def _defaults(preset: PresetSettings, namespace: str | None) -> dict[str, object]:
    return {
        "pool.when_full": "wait",
        "pool.single_use": True,
        "source.started": f"sum({_SPAWNS}_count{of_pool(preset, *_SEATED)}) or vector(0)",
        "source.busy": f"sum(jupyterhub_running_servers{of_pool(preset)})",
        "source.pod_label": Dependent(None, "source.busy", "jupyterhub_"),  # `pod` names the hub.
        "actuator.kind": "kubernetes",
        "actuator.target": "statefulset/user-placeholder",
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    # The slowest spawns are those that waited for a new node.
    spawns = f"increase({_SPAWNS}_bucket{of_pool(preset, status='success')}[7d])"
    return {"farm.boot_time": f"histogram_quantile(0.95, sum by (le) ({spawns}))"}


PRESET = Preset(
    _defaults, "jupyterhub_running_servers", {}, _measures, shows_namespace=True, one_exporter=True
)
