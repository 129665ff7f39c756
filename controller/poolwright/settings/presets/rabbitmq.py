"""The workers of one RabbitMQ queue, from its Prometheus plugin."""

from poolwright.settings.presets.base import Dependent, Preset, of_pool
from poolwright.settings.presets.section import PresetSettings


def _defaults(preset: PresetSettings, namespace: str | None) -> dict[str, object]:
    own = of_pool(preset, vhost=preset.vhost or "/", queue=preset.queue)

    def queue(metric: str) -> str:
        """/metrics/per-object and /metrics/detailed give the same metric two names."""
        return f"sum(rabbitmq_queue_{metric}{own}) or sum(rabbitmq_detailed_queue_{metric}{own})"

    return {
        "pool.when_full": "wait",
        "source.arrivals": f"{queue('exchange_messages_published_total')} or vector(0)",
        "source.busy": queue("messages_unacked"),
        "source.waiting": queue("messages_ready"),
        "source.servers": queue("consumers"),
        # The `pod` label names the broker, and no worker.
        "source.pod_label": Dependent(None, "source.busy", "rabbitmq_(detailed_)?queue_"),
        "actuator.kind": "kubernetes",
    }


# `init` leaves out the queues that the broker names itself, and Celery's internal ones.
_QUEUES = (
    '{__name__=~"rabbitmq_(detailed_)?queue_messages_ready",'
    'queue!~"|amq[.]gen-.*|celeryev[.].*|.*[.]pidbox"}'
)
PRESET = Preset(_defaults, _QUEUES, {"queue": "queue", "vhost": "vhost"}, lambda preset: {})
