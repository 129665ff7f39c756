"""Events on a workload, for `kubectl events` and `kubectl describe`."""

import time
from collections import deque
from collections.abc import Callable
from datetime import UTC, datetime

import structlog

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Json, Resource, field

EVENTS = Resource("", "v1", "events")
MOST_MESSAGE_BYTES = 1024
# Trouble that comes and goes at every poll must not flood the cluster.
MOST_REPEATS, REPEAT_SECONDS = 3, 600

log = structlog.get_logger()


class EventRecorder:
    """Its methods never raise, since a lost Event must not stop control."""

    def __init__(self, api: Api, clock: Callable[[], float] = time.monotonic) -> None:
        self._api, self._clock = api, clock
        self._sent: dict[tuple[str | None, str], deque[float]] = {}
        self._failing = False

    def record_seldom(self, about: Json, reason: str, message: str, warning: bool) -> None:
        """Record at most MOST_REPEATS Events for each object and reason in REPEAT_SECONDS."""
        key, now = (field(about, "metadata.name", str), reason), self._clock()
        sent = self._sent.setdefault(key, deque(maxlen=MOST_REPEATS))
        if len(sent) < MOST_REPEATS or now >= sent[0] + REPEAT_SECONDS:
            sent.append(now)
            self.record(about, reason, message, warning=warning)

    def record(self, about: Json, reason: str, message: str, *, warning: bool = False) -> None:
        name = field(about, "metadata.name", str) or ""
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
        message = message.encode(errors="replace")[:MOST_MESSAGE_BYTES].decode(errors="ignore")
        event = {
            "apiVersion": "v1",
            "kind": "Event",
            "metadata": {"name": f"{name[:200].rstrip('.-')}.{time.time_ns():x}"},
            "involvedObject": {
                "apiVersion": about.get("apiVersion"),
                "kind": about.get("kind"),
                "namespace": self._api.namespace,
                "name": name,
                "uid": field(about, "metadata.uid", str),
            },
            "type": "Warning" if warning else "Normal",
            "reason": reason,
            "message": message,
            "source": {"component": "poolwright"},
            "firstTimestamp": now,
            "lastTimestamp": now,
            "count": 1,
        }
        try:
            self._api.call("create", EVENTS, body=event)
            self._failing = False
        except DependencyError as error:
            if not self._failing:
                log.warning("cannot record Events", error=str(error))
            self._failing = True
