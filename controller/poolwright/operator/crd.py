"""Prints the CustomResourceDefinitions for `make crd`. A ScaledPool's spec follows the settings."""

import json

import yaml

from poolwright.kubernetes.api import Json, Resource
from poolwright.operator.crd_rules import rules
from poolwright.operator.resource import (
    DRY_RUN_KEYS,
    KIND,
    SCALED_POOLS,
    STATE_KIND,
    STATES,
    spec_keys,
)
from poolwright.settings.load import sections

_HEADER = "# Generated from the settings by `make crd`. Do not edit.\n"
_DURATION = r"^(0|(([0-9]+(\.[0-9]+)?|\.[0-9]+) ?(ms|[ywdhms]) ?)+)$"
_LONGEST_TEXT = 4096
_SECTIONS = {
    "preset": "A platform whose metrics and knob fill in pool, source and actuator.",
    "farm": "The servers, and what they cost.",
    "pool": "Makes it a farm of one pool: what a full pool does to a job, and what that costs.",
    "premium": "For a farm of two pools: the premium class and its pool.",
    "basic": "For a farm of two pools: the basic class and its pool.",
    "energy": "What electricity costs, and how much of it a server draws.",
    "control": "How decisions are made, and the limits on them.",
    "source": "Where demand is read. The URL must be one that the operator allows.",
    "actuator": "What is resized. It must be in this namespace, and of a kind that is allowed.",
}
_COLUMNS = {
    "Target": ("string", ".status.target"),
    "Busy": ("integer", ".status.busy"),
    "Waiting": ("integer", ".status.waiting"),
    "Desired": ("integer", ".status.desired"),
    "Ready": ("integer", ".status.ready"),
    "Mode": ("string", ".status.mode"),
    "Status": ("string", '.status.conditions[?(@.type=="Ready")].reason'),
    "Age": ("date", ".metadata.creationTimestamp"),
    "Reason": ("string", ".status.reason"),
}


def definitions() -> list[Json]:
    data = _value("object", "The saved state.", **{"x-kubernetes-preserve-unknown-fields": True})
    state = _object("What the operator has learnt of one ScaledPool. Do not edit it.", data=data)
    return [_pool_crd(), _crd(STATES, STATE_KIND, state)]


def manifest() -> str:
    unshared = json.loads(json.dumps(definitions()))  # YAML would write shared parts as anchors
    return _HEADER + yaml.safe_dump_all(unshared, sort_keys=False, width=100)


def _pool_crd() -> Json:
    columns: list[Json] = [
        {"name": name, "type": kind, "jsonPath": at} for name, (kind, at) in _COLUMNS.items()
    ]
    columns[-1]["priority"] = 1  # the reason is shown only with `--output wide`
    schema = _object("A farm that Poolwright sizes.", spec=_spec(), status=_status())
    extras = {"subresources": {"status": {}}, "additionalPrinterColumns": columns}
    crd = _crd(SCALED_POOLS, KIND, schema | {"required": ["spec"]}, **extras)
    crd["spec"]["names"]["shortNames"] = ["spool"]
    return crd


def _crd(resource: Resource, kind: str, schema: Json, **more: object) -> Json:
    version = {"name": resource.version, "served": True, "storage": True, **more}
    return {
        "apiVersion": "apiextensions.k8s.io/v1",
        "kind": "CustomResourceDefinition",
        "metadata": {
            "name": f"{resource.plural}.{resource.group}",
            # Deleting a CRD deletes all its objects, those of other releases too.
            "annotations": {"helm.sh/resource-policy": "keep"},
        },
        "spec": {
            "group": resource.group,
            "scope": "Namespaced",
            "names": {"kind": kind, "plural": resource.plural, "singular": kind.lower()},
            "versions": [version | {"schema": {"openAPIV3Schema": schema}}],
        },
    }


def _spec() -> Json:
    held = "Decide and report, but leave the target alone. Either spelling does that."
    properties = {key: _value("boolean", held) for key in DRY_RUN_KEYS}
    for name, keys in spec_keys().items():
        schema = sections()[name].model_json_schema()
        found = {key: _structural(schema["properties"][key], schema) for key in keys}
        if name == "actuator":
            found["namespace"]["description"] = "If set, it must be the ScaledPool's own namespace."
        properties[name] = _object(_SECTIONS[name], **found)
    spec = _object("The settings of the farm, over the operator's own as defaults.", **properties)
    return spec | {"x-kubernetes-validations": rules()}


def _structural(node: Json, root: Json) -> Json:
    """Convert pydantic's JSON Schema to a structural one, with no reference, union or null type."""
    if "anyOf" in node:
        (only,) = (option for option in node["anyOf"] if option.get("type") != "null")
        rest = {key: value for key, value in node.items() if key != "anyOf"}
        return _structural(only | rest, root) | {"nullable": True}
    if "$ref" in node:
        node = root["$defs"][node["$ref"].rpartition("/")[2]] | node
    found = {key: node[key] for key in ("type", "enum", "required") if key in node}
    if "description" in node:
        found["description"] = " ".join(node["description"].split())
    if "properties" in node:
        children = node["properties"].items()
        found["properties"] = {key: _structural(child, root) for key, child in children}
    for key in ("items", "additionalProperties"):
        if isinstance(node.get(key), dict):
            found[key] = _structural(node[key], root)
    return found | _limits(node)


def _limits(node: Json) -> Json:
    limits: Json = {}
    for bound in ("minimum", "maximum"):
        exclusive = f"exclusive{bound.capitalize()}"
        if exclusive in node:
            limits |= {bound: node[exclusive], exclusive: True}
        elif bound in node:
            limits[bound] = node[bound]
    if node["type"] == "array" and (most := node.get("maxItems", node.get("maxLength"))):
        limits["maxItems"] = most
    if node.get("format") == "duration":
        limits |= {"pattern": _DURATION, "maxLength": 64}
    elif node["type"] == "string" and "enum" not in node:
        limits["maxLength"] = _LONGEST_TEXT
    return limits


def _status() -> Json:
    counts = {
        "busy": _value("integer", "Jobs running now."),
        "waiting": _value("integer", "Jobs waiting now."),
        "desired": _value("integer", "Servers that the last decision asks for, or spares."),
        "ready": _value("integer", "Servers that are ready for a job."),
    }
    condition = _object(
        "Accepted, Ready, Stalled, Degraded or Warned.",
        type=_value("string", "What the condition is about."),
        status=_value("string", "True, False or Unknown."),
        reason=_value("string", "Why, in one word."),
        message=_value("string", "Why, for people."),
        observedGeneration=_value("integer", "The generation of the spec that it describes."),
        lastTransitionTime=_value("string", "When the status last changed.", format="date-time"),
    )
    listed = {"x-kubernetes-list-type": "map", "x-kubernetes-list-map-keys": ["type"]}
    status = _object(
        "What the operator last saw and decided. The counts are those of all pools together.",
        observedGeneration=_value("integer", "The generation of the spec that it describes."),
        operator=_value("string", "The operator that runs it, as NAMESPACE/LEASE."),
        target=_value("string", "What is resized."),
        mode=_value("string", "control, dry-run or paused."),
        reason=_value("string", "The reason of the last decision."),
        warnings=_value("array", "What may not work as meant.", items={"type": "string"}),
        **counts,
        pools=_value(
            "object",
            "For a farm of two pools: the counts of each.",
            additionalProperties=_object("One pool.", **counts),
        ),
        conditions=_value(
            "array",
            "Whether the spec is accepted, and whether the farm works.",
            items=condition | {"required": ["type", "status"]},
            **listed,
        ),
    )
    # Helm and Flux go by kstatus, which takes an object without a status for one that is ready.
    return status | {"default": {"observedGeneration": -1}}


def _object(description: str, /, **properties: Json) -> Json:
    return _value("object", description, properties=properties)


def _value(kind: str, description: str, **more: object) -> Json:
    return {"type": kind, "description": description, **more}


if __name__ == "__main__":
    print(manifest(), end="")
