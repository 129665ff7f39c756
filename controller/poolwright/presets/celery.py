"""The workers of one Celery queue, from celery-exporter."""

from poolwright.presets.labels import labels
from poolwright.presets.settings import PresetSettings


def defaults(preset: PresetSettings) -> dict[str, object]:
    own = labels(queue_name=preset.queue)
    return {
        "pool.when_full": "wait",
        # Not celery_task_sent_total: it stands at 0 if the senders do not send events.
        "source.started": f"sum(celery_task_started_total{own}) or vector(0)",
        "source.busy": "sum(celery_worker_tasks_active) or vector(0)",  # it has no queue label
        "source.waiting": f"sum(celery_queue_length{own})",
        "source.servers": f"sum(celery_active_worker_count{own})",
        "source.pod_label": "hostname",
        "actuator.kind": "kubernetes",
    }
