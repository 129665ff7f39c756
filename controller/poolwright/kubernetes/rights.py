"""Asking the API server what our credentials may do, without trying it."""

from collections.abc import Iterable

from poolwright.errors import DependencyError
from poolwright.kubernetes.api import Api, Resource, Right, field

REVIEWS = Resource("authorization.k8s.io", "v1", "selfsubjectaccessreviews")
READING_VERBS = ("get", "list", "watch")


def is_allowed(api: Api, right: Right) -> bool:
    attributes = {
        "namespace": api.namespace,
        "verb": right.verb,
        "group": right.resource.group,
        "resource": right.resource.plural,
        "subresource": right.subresource,
        "name": right.name,
    }
    body = {"spec": {"resourceAttributes": attributes}}
    review = api.call("create", REVIEWS, body=body, namespaced=False)
    return bool(field(review, "status.allowed", bool))


def require_rights(api: Api, rights: Iterable[Right]) -> None:
    """Raises an error that names every right that is missing."""
    missing = [right for right in dict.fromkeys(rights) if not is_allowed(api, right)]
    if not missing:
        return
    lines = [f"may not {right.describe(api.namespace)}" for right in missing]
    lines.append("grant that in the Role of Poolwright's service account")
    if not any(right.verb in READING_VERBS for right in missing):
        lines[-1] += (
            ". With dryRun: true the chart grants no right to write, on purpose; "
            "check such a release with `poolwright check --dry-run`"
        )
    raise DependencyError("forbidden", "\n".join(lines))


def require_rights_to_save(api: Api, resource: Resource, name: str) -> None:
    """Require the rights that `Api.save` needs. A Role cannot limit `create` by name."""
    by_name = [Right(verb, resource, name) for verb in ("get", "update")]
    require_rights(api, [*by_name, Right("create", resource)])
