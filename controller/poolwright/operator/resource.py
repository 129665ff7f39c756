"""The ScaledPool resource: its names, and the settings that its spec may hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

from poolwright.kubernetes.api import Json, Resource, condition, field
from poolwright.settings.endpoint import EndpointSettings
from poolwright.settings.load import sections

SCALED_POOLS = Resource("poolwright.io", "v1alpha1", "scaledpools")
KIND = "ScaledPool"
STATES = SCALED_POOLS._replace(plural="scaledpoolstates")
STATE_KIND = "ScaledPoolState"
# The settings spell it the first way, and the chart the second. Either holds a pool in dry-run.
DRY_RUN_KEYS = ("dry_run", "dryRun")
DRY_RUN_REASON = "DryRun"  # the reason of the Accepted condition, where either key is true

# These sections describe the process, so only the release may set them.
_PROCESS_SECTIONS = ("server", "state", "leader", "operator")
# A spec may not set secrets, TLS files or headers, which could choose another Prometheus tenant.
CREDENTIAL_KEYS = tuple(
    key for key in EndpointSettings.model_fields if key not in ("url", "timeout")
)
_PRICE_FILE_KEYS = ("price_file", "price_column", "price_unit", "price_date_order")


@cache
def spec_keys() -> Mapping[str, tuple[str, ...]]:
    """The keys that a spec may set, by section."""
    withheld = (*CREDENTIAL_KEYS, *_PRICE_FILE_KEYS, "max_series")
    return {
        name: tuple(key for key in section.model_fields if key not in withheld)
        for name, section in sections().items()
        if name not in _PROCESS_SECTIONS
    }


@dataclass(frozen=True)
class ScaledPool:
    """One object, as the API server last showed it."""

    namespace: str
    name: str
    uid: str
    created: str  # RFC 3339 in UTC, so the texts sort by time
    generation: int
    version: str
    deleting: bool
    spec: dict[str, Any]
    status: dict[str, Any]

    @classmethod
    def of(cls, item: Json) -> Self:
        def text(key: str) -> str:
            return field(item, f"metadata.{key}", str) or ""

        return cls(
            namespace=text("namespace"),
            name=text("name"),
            uid=text("uid"),
            created=text("creationTimestamp"),
            generation=field(item, "metadata.generation", int) or 0,
            version=text("resourceVersion"),
            deleting=bool(text("deletionTimestamp")),
            spec=field(item, "spec", dict) or {},
            status=field(item, "status", dict) or {},
        )

    def __str__(self) -> str:
        return f"{self.namespace}/{self.name}"

    @property
    def labels(self) -> dict[str, str]:
        """Labels for metrics and logs. Prometheus already uses `namespace` for our own pod's."""
        return {"pool_namespace": self.namespace, "scaled_pool": self.name}

    @property
    def reference(self) -> Json:
        head = {"apiVersion": SCALED_POOLS.api_version, "kind": KIND}
        return head | {"name": self.name, "uid": self.uid}

    @property
    def asks_for_dry_run(self) -> bool:
        """An older CRD drops `dryRun` from a spec without an edit. The status then remembers it."""
        accepted = self.condition("Accepted")
        unedited = accepted.get("observedGeneration") == self.generation
        remembered = unedited and accepted.get("reason") == DRY_RUN_REASON
        return remembered or any(self.spec.get(key) for key in DRY_RUN_KEYS)

    @property
    def state_name(self) -> str:
        """The name of its saved state. The uid keeps it apart from that of any other object."""
        return f"{self.name[:200].rstrip('.-')}-state-{self.uid}"

    def condition(self, kind: str) -> Json:
        return condition(self.status, "conditions", kind)
