"""Where the daemon listens, keeps its state and elects its leader."""

import re
from datetime import timedelta

from pydantic import field_validator

from poolwright.settings.fields import File, PositiveDuration, Section


class ServerSettings(Section):
    listen: str = "127.0.0.1:9478"
    """Address of the page, /metrics and the other routes. Port 0 takes any free one."""

    @field_validator("listen")
    @classmethod
    def _host_and_port(cls, listen: str) -> str:
        port = re.fullmatch(r"(?:\[[^\s\]]+\]|[^\s:/]*):([0-9]{1,5})", listen)
        if not port or int(port[1]) > 65535:
            raise ValueError("must be HOST:PORT, such as 127.0.0.1:9478 or [::]:9478")
        return listen


class StateSettings(Section):
    file: File | None = None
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
