"""JupyterHub on Kubernetes, where placeholder pods keep seats warm."""

from poolwright.presets.settings import PresetSettings

# Only spawns that took a seat. More seats do not help one that the hub's own limits refused.
_SPAWNS = (
    "jupyterhub_server_spawn_duration_seconds_count"
    '{status=~"success|failure|error",reason!~"throttled|too-many-users|already-pending"}'
)


def defaults(preset: PresetSettings) -> dict[str, object]:
    return {
        "pool.when_full": "wait",
        "pool.single_use": True,
        "source.started": f"sum({_SPAWNS}) or vector(0)",
        "source.busy": "sum(jupyterhub_running_servers)",
        "source.pod_label": None,  # `pod` is the hub's
        "actuator.kind": "kubernetes",
        "actuator.target": "statefulset/user-placeholder",
    }
