"""Where the daemon reads, writes, listens and keeps its state."""

from datetime import timedelta
from pathlib import Path
from typing import Literal

from poolwright.settings.fields import PositiveDuration, Section


class SourceSettings(Section):
    kind: Literal["scrape", "prometheus"] = "scrape"
    """`scrape` applies selectors to one /metrics page; `prometheus` runs PromQL."""
    url: str | None = None
    """The page to scrape, or the base URL of Prometheus."""
    poll: PositiveDuration = timedelta(seconds=15)
    """Time between readings. One longer than the epoch is cut to the epoch."""
    premium_arrivals: str = 'jobs_arrived_total{class="premium"}'
    """Counter of premium jobs that arrived, turned away or not."""
    basic_arrivals: str = 'jobs_arrived_total{class="basic"}'
    """Counter of basic jobs that arrived, turned away or not."""
    premium_rejected: str | None = None
    """Counter of premium jobs turned away."""
    basic_rejected: str | None = None
    """Counter of basic jobs turned away."""
    premium_busy: str | None = None
    """Gauge of jobs running in the premium pool."""
    basic_busy: str | None = None
    """Gauge of jobs running in the basic pool."""


class ActuatorSettings(Section):
    kind: Literal["mock", "kubernetes", "webhook"] = "mock"
    """Where the sizes go. `mock` only remembers them."""
    premium: str | None = None
    """For `kubernetes`: the premium pool, such as `deployment/x` or `fleets.agones.dev/x`."""
    basic: str | None = None
    """For `kubernetes`: the basic pool."""
    namespace: str | None = None
    """Namespace of the pools, the Lease and the ConfigMap. Unset: the pod's or the context's."""
    url: str | None = None
    """For `webhook`: where to POST the sizes."""


class ServerSettings(Section):
    listen: str = "127.0.0.1:9478"
    """Address of /metrics, /healthz, /readyz and /status."""


class StateSettings(Section):
    file: Path | None = None
    """A file that keeps the forecast across restarts."""
    config_map: str | None = None
    """A ConfigMap that does the same, and follows the daemon to another node."""


class LeaderSettings(Section):
    lease: str | None = None
    """A Lease that elects one writer among several replicas."""
    lease_duration: PositiveDuration = timedelta(seconds=15)
    """How long a standby waits on a Lease that does not change."""
    renew_deadline: PositiveDuration = timedelta(seconds=10)
    """A leader that has not renewed for this long stops writing."""
    retry_period: PositiveDuration = timedelta(seconds=2)
    """Time between attempts to take or renew the Lease."""
