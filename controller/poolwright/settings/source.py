"""The `source` section of the settings."""

from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field

from poolwright.settings.endpoint import EndpointSettings
from poolwright.settings.fields import PositiveDuration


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
    arrivals: str | None = None
    """For one pool: counter of jobs that arrived, turned away or not."""
    started: str | None = None
    """For one pool: counter of jobs that started."""
    finished: str | None = None
    """For one pool: counter of jobs that finished."""
    refused: str | None = None
    """For one pool: counter of jobs turned away."""
    busy: str | None = None
    """For one pool: gauge of jobs running. It is enough by itself."""
    waiting: str | None = None
    """For one pool: gauge of jobs waiting."""
    servers: str | None = None
    """For one pool: gauge of all its servers, to compare with ours in dry-run and replay."""
    pod_label: str | None = "pod"
    """The label that names a worker's pod, so that busy pods and removed pods are known."""
    absent_as_zero: bool = False
    """Read a series that does not exist as 0 if its exporter is seen to be alive."""
    max_series: Annotated[int, Field(ge=1)] = 100_000
    """The most series that the selectors may match together. The operator's default is 5,000."""
