"""Every preset by name."""

import re
from collections.abc import Mapping

from poolwright.settings.presets import agones, arc, celery, jupyterhub, rabbitmq
from poolwright.settings.presets.base import Dependent, Preset
from poolwright.settings.presets.section import PresetName, PresetSettings

PRESETS: dict[PresetName, Preset] = {
    "arc": arc.PRESET,
    "jupyterhub": jupyterhub.PRESET,
    "celery": celery.PRESET,
    "rabbitmq": rabbitmq.PRESET,
    "agones": agones.PRESET,
}


def preset_defaults(
    preset: PresetSettings, given: Mapping[str, object] | None = None
) -> dict[str, object]:
    """Settings by dotted key, which lie under those that the user has `given`, also by key."""
    if not preset.name:
        return {}
    given, defaults = given or {}, {}
    namespace = given.get("actuator.namespace")
    declared = PRESETS[preset.name].defaults(preset, str(namespace) if namespace else None)
    for key, default in declared.items():
        if not isinstance(default, Dependent):
            defaults[key] = default
            continue
        owner = given.get(default.owner)
        if re.search(default.pattern, str(declared[default.owner] if owner is None else owner)):
            defaults[key] = default.value
    return defaults
