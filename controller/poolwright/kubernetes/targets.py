"""From a name as kubectl takes it, such as `deployment/x`, to a resource of the API."""

import re
from typing import NamedTuple

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import NAME, Api, Resource, checked_name, entries, field
from poolwright.settings import Settings

BUILT_IN = {
    alias: Resource("apps", "v1", f"{singular}s")
    for singular, short in (("deployment", "deploy"), ("statefulset", "sts"), ("replicaset", "rs"))
    for word in (singular, f"{singular}s", short)
    for alias in (word, f"{word}.apps", f"{word}.v1.apps")
} | dict.fromkeys(
    ("replicationcontroller", "replicationcontrollers", "rc"),
    Resource("", "v1", "replicationcontrollers"),
)


class Target(NamedTuple):
    kind: str  # `deployment` for any of its spellings; for other types, as the user wrote it
    name: str

    def __str__(self) -> str:
        return f"{self.kind}/{self.name}"


def pool_targets(settings: Settings) -> list[Target]:
    """The workload of each pool, in the order of `settings.pool_names`."""
    keys = ["target"] if settings.pool else settings.pool_names
    targets = [parse_target(getattr(settings.actuator, key), f"actuator.{key}") for key in keys]
    if len(set(targets)) < len(targets):
        named = " and ".join(f"actuator.{key}" for key in keys)
        raise InputError(f"{named} are both {targets[0]}; give each pool its own workload")
    return targets


def parse_target(text: str | None, setting: str) -> Target:
    kind, _, name = (text or "").partition("/")
    kind = kind.lower()
    if not name or not (kind in BUILT_IN or ("." in kind and NAME.fullmatch(kind))):
        raise InputError(
            f"{setting}: {f'{text!r} is not a pool' if text else 'the pool is not set'}; write "
            "deployment/NAME, statefulset/NAME or RESOURCE.GROUP/NAME, such as fleets.agones.dev/x"
        )
    kind = BUILT_IN[kind].plural[:-1] if kind in BUILT_IN else kind
    return Target(kind, checked_name(name, setting))


def find_type(api: Api, kind: str) -> tuple[Resource, bool]:
    """The resource that the cluster serves for a kind, and whether it has a scale subresource."""
    if kind in BUILT_IN:
        return BUILT_IN[kind], True
    word, _, group = kind.partition(".")
    if pinned := re.fullmatch(r"(v\d+(?:(?:alpha|beta)\d+)?)\.(.+)", group):
        group, versions = pinned[2], [pinned[1]]
    else:
        versions = _versions(api, group)
    for version in versions:
        listed = entries(api.discover(f"/apis/{group}/{version}"), "resources")
        by_plural = {field(served, "name", str) or "/": served for served in listed}
        for plural, served in by_plural.items():
            singular, is_subresource = (field(served, "kind", str) or "").lower(), "/" in plural
            if not is_subresource and word in (plural, singular, *entries(served, "shortNames")):
                return Resource(group, version, plural), f"{plural}/scale" in by_plural
    problem = f"the cluster has no type {kind}; see `kubectl api-resources`"
    raise DependencyError("not_found", problem)


def _versions(api: Api, group: str) -> list[str]:
    """The versions of a group, the preferred one first. A type may be served in only some."""
    for served in entries(api.discover("/apis"), "groups"):
        if field(served, "name", str) == group:
            listed = [served.get("preferredVersion"), *entries(served, "versions")]
            versions = [field(entry, "version", str) for entry in listed]
            return list(dict.fromkeys(filter(None, versions)))
    return []
