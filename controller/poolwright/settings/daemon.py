"""Where the daemon reads, writes, listens and keeps its state."""

import re
from datetime import timedelta
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, SecretStr, field_validator, model_validator

from poolwright.settings.fields import File, FromYaml, PositiveDuration, Section


class EndpointSettings(Section):
    """How to reach something over HTTP."""

    url: str | None = None
    timeout: PositiveDuration = timedelta(seconds=10)
    """The most that one request may take, from the name lookup to the last byte."""
    bearer_token: SecretStr | None = None
    """Sent as `Authorization: Bearer`. Give it in the environment, not in the file."""
    bearer_token_file: File | None = None
    """A file with that token, read for each request."""
    username: str | None = None
    """For basic authentication."""
    password: SecretStr | None = None
    """For basic authentication. Give it in the environment, not in the file."""
    password_file: File | None = None
    """A file with that password, read for each request."""
    headers: Annotated[dict[str, SecretStr], FromYaml] = Field(default_factory=dict)
    """More request headers, such as `{X-Scope-OrgID: team-a}`. They are treated as secrets."""
    ca_file: File | None = None
    """PEM certificates to trust instead of the system's."""
    cert_file: File | None = None
    """A PEM client certificate."""
    key_file: File | None = None
    """Its unencrypted key, unless that is in `cert_file`."""

    @field_validator("url")
    @classmethod
    def _http_url(cls, url: str | None) -> str | None:
        if url is not None and not _is_http_url(url):
            raise ValueError("must be a URL such as http://host:port/path, or https://")
        return url

    @field_validator("headers")
    @classmethod
    def _plain_headers(cls, headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
        for name, value in headers.items():
            if not re.fullmatch(r"[A-Za-z0-9_.-]+", name):
                raise ValueError("a name may hold only letters, digits and -; write {Name: value}")
            if not re.fullmatch(r"[!-~]([ -~]*[!-~])?", value.get_secret_value()):
                raise ValueError(f"the value of {name} must be one line of ASCII")
        return headers

    @model_validator(mode="after")
    def _one_way_in(self) -> Self:
        for rivals in (
            ("bearer_token", "bearer_token_file", "username"),
            ("password", "password_file"),
        ):
            given = [name for name in rivals if getattr(self, name)]
            if len(given) > 1:
                raise ValueError(f"{' and '.join(given)} are both set; keep one")
        if (self.password or self.password_file) and not self.username:
            raise ValueError("a password needs a username")
        if self.key_file and not self.cert_file:
            raise ValueError("key_file needs cert_file")
        return self


def _is_http_url(url: str) -> bool:
    try:
        parts = urlsplit(url)
        plain = url.isprintable() and " " not in parts.netloc
        return (
            plain and parts.scheme in ("http", "https") and parts.port != 0 and bool(parts.hostname)
        )
    except ValueError:
        return False


class SourceSettings(EndpointSettings):
    kind: Literal["scrape", "prometheus"] = "scrape"
    """`scrape` applies selectors to one /metrics page; `prometheus` runs PromQL."""
    url: str | None = None
    """The page to scrape, or the base URL of Prometheus."""
    poll: PositiveDuration = timedelta(seconds=15)
    """Time between readings. It is shortened until a whole number of them fills an epoch."""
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
    absent_as_zero: bool = False
    """Read a series that does not exist as 0. Otherwise it is missing data, and holds the sizes."""


class ActuatorSettings(EndpointSettings):
    kind: Literal["mock", "kubernetes", "webhook"] = "mock"
    """Where the sizes go. `mock` only remembers them."""
    premium: str | None = None
    """For `kubernetes`: the premium pool, such as `deployment/x` or `fleets.agones.dev/x`."""
    basic: str | None = None
    """For `kubernetes`: the basic pool."""
    namespace: str | None = None
    """Namespace of the pools, the Lease and the ConfigMap. Unset: the pod's or the context's."""
    url: str | None = None
    """For `webhook`: where to POST the sizes. The credentials and TLS files are for this URL."""


class ServerSettings(Section):
    listen: str = "127.0.0.1:9478"
    """Address of /metrics, /healthz, /readyz and /status. Port 0 takes any free one."""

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
