"""Whether the cluster's CRDs are older than this operator.

An old CRD drops the fields that it does not know. Reading a CRD takes a right over the whole
cluster, so this compares the schemas in the OpenAPI document, which every account may read.
"""

from collections.abc import Iterator

from poolwright.kubernetes.api import Api, Json, field
from poolwright.operator.crd import definitions
from poolwright.operator.resource import SCALED_POOLS

UPGRADE = (
    "kubectl apply --server-side --force-conflicts --field-manager helm "
    "--filename deploy/helm/files/crd.yaml"
)
_MOST_NAMED = 5


def crd_problem(api: Api) -> str | None:
    """What the installed CRDs lack, and the cure. Raises DependencyError."""
    document = api.discover(f"/openapi/v3{SCALED_POOLS.root}")
    schemas = field(document, "components.schemas", dict) or {}
    served = {name.rpartition(".")[2]: schema for name, schema in schemas.items()}
    missing: list[str] = []
    for spec in (crd["spec"] for crd in definitions()):
        kind, ours = spec["names"]["kind"], spec["versions"][0]["schema"]["openAPIV3Schema"]
        missing += _missing(kind, ours, served.get(kind))
    if not missing:
        return None
    named = ", ".join(missing[:_MOST_NAMED]) + (" and more" if missing[_MOST_NAMED:] else "")
    return f"the CRDs are older than this operator, and lack {named}; run `{UPGRADE}`"


def _missing(path: str, ours: Json, served: Json | None) -> Iterator[str]:
    if served is None:
        yield path
        return
    for name, child in ours.get("properties", {}).items():
        yield from _missing(f"{path}.{name}", child, served.get("properties", {}).get(name))
