"""From a name as kubectl takes it, such as `deployment/x`, to a resource of the API."""

import re
from typing import NamedTuple

from poolwright.errors import DependencyError, InputError
from poolwright.kubernetes.api import NAME, Api, Resource, checked_name, field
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


class ServedType(NamedTuple):
    resource: Resource
    has_scale: bool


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


def find_type(api: Api, kind: str) -> ServedType:
    if kind in BUILT_IN:
        return ServedType(BUILT_IN[kind], has_scale=True)
    word, _, group = kind.partition(".")
    if pinned := re.fullmatch(r"(v\d+(?:(?:alpha|beta)\d+)?)\.(.+)", group):
        group, versions = pinned[2], [pinned[1]]
    else:
        versions = _versions(api, group)
    for version in versions:
        listed = field(api.discover(f"/apis/{group}/{version}"), "resources", list) or []
        by_plural = {field(each, "name", str) or "/": each for each in listed}
        for plural, each in by_plural.items():
            names = [plural, (field(each, "kind", str) or "").lower()]
            if "/" not in plural and word in names + (field(each, "shortNames", list) or []):
                return ServedType(Resource(group, version, plural), f"{plural}/scale" in by_plural)
    raise DependencyError(
        "not_found", f"the cluster has no type {kind}; see `kubectl api-resources`"
    )


def _versions(api: Api, group: str) -> list[str]:
    """The preferred one first. A type need not be served in all of them."""
    for each in field(api.discover("/apis"), "groups", list) or []:
        if field(each, "name", str) == group:
            entries = [each.get("preferredVersion"), *(field(each, "versions", list) or [])]
            found = [field(entry, "version", str) for entry in entries]
            return list(dict.fromkeys(filter(None, found)))
    return []
