"""The workers of one Celery queue, from celery-exporter."""

from poolwright.settings.presets.base import Dependent, Preset, of_pool
from poolwright.settings.presets.section import PresetSettings


def _defaults(preset: PresetSettings, namespace: str | None) -> dict[str, object]:
    own = of_pool(preset, queue_name=preset.queue)
    sent, started = (f"sum(celery_task_{event}_total{own})" for event in ("sent", "started"))
    # The exporter learns a task's queue from the sender's event, which is off by default. Without
    # that event, or if it comes after the start, the start is counted under the default queue.
    demand = (
        {"source.started": f"{started} or vector(0)"}
        if preset.queue == "celery"
        else {"source.arrivals": f"{sent} or {started} or vector(0)"}
    )
    return {
        "pool.when_full": "wait",
        **demand,
        # This gauge has no queue label.
        "source.busy": f"sum(celery_worker_tasks_active{of_pool(preset)}) or vector(0)",
        "source.waiting": f"sum(celery_queue_length{own})",
        "source.servers": f"sum(celery_active_worker_count{own})",
        "source.pod_label": Dependent(
            "hostname", "source.busy", "celery_worker_tasks_active|hostname"
        ),
        "actuator.kind": "kubernetes",
    }


def _measures(preset: PresetSettings) -> dict[str, str]:
    own = of_pool(preset, queue_name=preset.queue)
    processes, workers = (
        f"sum(sum_over_time(celery_active_{what}_count{own}[1d]))" for what in ("process", "worker")
    )
    return {"farm.slots_per_server": f"{processes} / {workers}"}


PRESET = Preset(
    _defaults, "celery_queue_length", {"queue": "queue_name"}, _measures, one_exporter=True
)
