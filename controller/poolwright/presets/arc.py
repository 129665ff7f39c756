"""GitHub Actions runner scale sets, from the listener's metrics."""

from poolwright.presets.labels import labels
from poolwright.presets.settings import PresetSettings


def defaults(preset: PresetSettings) -> dict[str, object]:
    own = labels(name=preset.scale_set)
    return {
        "pool.when_full": "wait",
        "pool.single_use": True,
        # The counter lacks the scale set's name, so it is taken from the listener that has it.
        "source.started": (
            f"sum(gha_started_jobs_total and on(instance) gha_assigned_jobs{own}) or vector(0)"
        ),
        "source.busy": f"sum(gha_running_jobs{own})",
        "source.waiting": f"sum(gha_assigned_jobs{own}) - sum(gha_running_jobs{own})",
        "source.servers": f"sum(gha_registered_runners{own})",
        "source.pod_label": None,  # `pod` is the listener's, not a runner's
        "actuator.kind": "kubernetes",
        "actuator.target": f"autoscalingrunnersets.actions.github.com/{preset.scale_set}",
        "actuator.field": "spec.minRunners",
        "control.min_write_interval": "30m",  # each write restarts the listener
    }
