"""The `actuator` section of the settings."""

import re
from typing import Literal

from pydantic import field_validator

from poolwright.settings.endpoint import EndpointSettings


class ActuatorSettings(EndpointSettings):
    kind: Literal["mock", "kubernetes", "webhook", "agones"] = "mock"
    """Where the sizes go. `mock` only remembers them, and `agones` is set by that preset."""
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

    @field_validator("field")
    @classmethod
    def _dotted_path(cls, path: str | None) -> str | None:
        if path is not None and not re.fullmatch(r"(?!metadata\.|status\.)[\w-]+(\.[\w-]+)+", path):
            raise ValueError("must be a path such as spec.minRunners, outside metadata and status")
        return path
