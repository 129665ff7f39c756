"""GitHub Actions runner scale sets, from the metrics of the listener of ARC 0.14."""

from poolwright.settings.presets.base import Dependent, Preset, matcher, of_cluster, of_pool
from poolwright.settings.presets.section import PresetSettings

# The gauges name the scale set's EphemeralRunnerSet, such as linux-x7k2q, whose random suffix
# changes with the runner template. Kubernetes draws it from these characters, which spell no word,
# so linux-large is never taken for linux.
_SUFFIX = "-[bcdfghjklmnpqrstvwxz2456789]{5}"


def _own(preset: PresetSettings) -> str:
    name = str(preset.scale_set).replace(".", "[.]")
    return of_pool(preset, matcher("name", f"{name}({_SUFFIX})?", "=~"))


def _defaults(preset: PresetSettings, namespace: str | None) -> dict[str, object]:
    own, started = _own(preset), f"gha_started_jobs_total{of_cluster(preset)}"
    runner_set = ("actuator.target", r"(?i)actions\.github\.com/")
    return {
        "pool.when_full": "wait",
        "pool.single_use": True,
        # The counter lacks the scale set's name, so it is taken from the listener that has it.
        "source.started": f"sum({started} and on(instance) gha_assigned_jobs{own}) or vector(0)",
        "source.busy": f"sum(gha_running_jobs{own})",
        "source.waiting": f"sum(gha_assigned_jobs{own}) - sum(gha_running_jobs{own})",
        "source.servers": f"sum(gha_registered_runners{own})",
        "source.pod_label": Dependent(None, "source.busy", "gha_"),  # `pod` names the listener.
        "actuator.kind": "kubernetes",
        "actuator.target": f"autoscalingrunnersets.actions.github.com/{preset.scale_set}",
        "actuator.field": Dependent("spec.minRunners", *runner_set),
        # Each write restarts the listener.
        "control.min_write_interval": Dependent("30m", *runner_set),
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    # The longer waits for a runner are those of jobs that found no spare.
    buckets = f"gha_job_startup_duration_seconds_bucket{of_cluster(preset)}"
    listener = f"count_over_time(gha_assigned_jobs{_own(preset)}[7d])"
    waits = f"increase({buckets}[7d]) and on(instance) {listener}"
    return {
        "farm.boot_time": f"histogram_quantile(0.9, sum by (le) ({waits}))",
        # With no maxRunners, the gauge holds the largest 32-bit integer.
        "farm.servers": f"min(gha_max_runners{_own(preset)}) < {2**31 - 1}",
    }


PRESET = Preset(
    _defaults,
    "gha_assigned_jobs",
    {"scale_set": "name"},
    _measures,
    name_suffix=_SUFFIX,
    shows_namespace=True,
)
