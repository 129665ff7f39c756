"""What a preset declares, and the helpers that write its selectors.

A preset is only a set of defaults, most of them queries for one platform's metrics. Each query is
narrowed by `preset.labels`, since one Prometheus may hold several pools of the same name.
"""

import json
from collections.abc import Callable, Mapping
from typing import NamedTuple

from poolwright.settings.presets.section import PresetSettings

# When a metric has a `namespace` of its own, Prometheus gives that label to the exporter's
# namespace, and renames the metric's. So the first of these that a series has is the pool's.
NAMESPACE_LABELS = ("exported_namespace", "namespace")


class Dependent(NamedTuple):
    """A default that is dropped if the user points a related setting somewhere else.

    For example, `actuator.field` is `spec.minRunners` only while the target is a runner scale set.
    """

    value: object
    related_key: str
    pattern: str  # The default applies if this regular expression is found in the related value.


class Preset(NamedTuple):
    # This gives settings by dotted key, from the `preset` section and `actuator.namespace`.
    defaults: Callable[[PresetSettings, str | None], dict[str, object]]
    # The rest is for `poolwright init` and `poolwright check`.
    marker: str  # a selector with a series for each pool of the platform
    key_labels: Mapping[str, str]  # the label of that series that holds each key of `preset`
    measures: Callable[[PresetSettings], dict[str, str]]  # PromQL that measures a setting
    name_suffix: str = ""  # a regular expression for what the platform adds to a pool's name
    shows_namespace: bool = False  # whether the marker has the namespace of the object to size
    one_exporter: bool = False  # whether each `instance` is a separate hub or broker


def matcher(label: str, value: str | None, operator: str = "=") -> str:
    """A JSON string is a PromQL string too, so any value stays text."""
    return f"{label}{operator}{json.dumps(value, ensure_ascii=False)}"


def of_pool(preset: PresetSettings, *matchers: str, **equal: str | None) -> str:
    """`{...}` with these matchers and those of `preset.labels`; empty if there is none."""
    pairs = [*equal.items(), *preset.labels.items()]
    inside = ",".join([*matchers, *(matcher(label, value) for label, value in pairs)])
    return f"{{{inside}}}" if inside else ""


def of_cluster(preset: PresetSettings, **equal: str | None) -> str:
    """As `of_pool`, for a metric that lacks the pool's namespace or comes from another job."""
    local = (*NAMESPACE_LABELS, "job", "service")
    kept = {label: value for label, value in preset.labels.items() if label not in local}
    return of_pool(preset.model_copy(update={"labels": kept}), **equal)


def namespace_in(labels: Mapping[str, str]) -> str | None:
    return next(filter(None, map(labels.get, NAMESPACE_LABELS)), None)
