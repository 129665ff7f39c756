"""The `actuator` section of the settings."""

from typing import Literal

from poolwright.settings.endpoint import EndpointSettings


class ActuatorSettings(EndpointSettings):
    kind: Literal["mock", "kubernetes", "webhook"] = "mock"
    """Where the sizes go. `mock` only remembers them."""
    premium: str | None = None
    """For `kubernetes`: the premium pool, such as `deployment/x` or `fleets.agones.dev/x`."""
    basic: str | None = None
    """For `kubernetes`: the basic pool."""
    target: str | None = None
    """For `kubernetes`: the workload of a farm of one pool."""
    field: str | None = None
    """For a `target` with no scale subresource: the integer to set, such as `spec.minRunners`."""
    namespace: str | None = None
    """Namespace of the pools, the Lease and the ConfigMap. Unset: the pod's or the context's."""
    url: str | None = None
    """For `webhook`: where to POST the sizes. The credentials and TLS files are for this URL."""
