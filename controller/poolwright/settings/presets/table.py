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
    """The preset's defaults, in view of the settings that are `given`. Both are by dotted key."""
    if not preset.name:
        return {}
    given, defaults = given or {}, {}
    namespace = given.get("actuator.namespace")
    declared = PRESETS[preset.name].defaults(preset, str(namespace) if namespace else None)
    for key, default in declared.items():
        if not isinstance(default, Dependent):
            defaults[key] = default
            continue
        related = given.get(default.related_key)
        if related is None:
            related = declared[default.related_key]
        if re.search(default.pattern, str(related)):
            defaults[key] = default.value
    return defaults
