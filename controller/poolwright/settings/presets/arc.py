"""GitHub Actions runner scale sets, from the listener's metrics."""

from poolwright.settings.presets.base import Preset, labels
from poolwright.settings.presets.section import PresetSettings


def _defaults(preset: PresetSettings) -> dict[str, object]:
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


def _measures(preset: PresetSettings) -> dict[str, str]:
    # The longer waits for a runner are those of jobs that found no spare.
    listener = f"count_over_time(gha_assigned_jobs{labels(name=preset.scale_set)}[7d])"
    waits = f"increase(gha_job_startup_duration_seconds_bucket[7d]) and on(instance) {listener}"
    return {"farm.boot_time": f"histogram_quantile(0.9, sum by (le) ({waits}))"}


PRESET = Preset(_defaults, "gha_assigned_jobs", {"scale_set": "name"}, _measures)
