"""Every preset by name."""

from poolwright.settings.presets import agones, arc, celery, jupyterhub, rabbitmq
from poolwright.settings.presets.base import Preset
from poolwright.settings.presets.section import PresetName, PresetSettings

PRESETS: dict[PresetName, Preset] = {
    "arc": arc.PRESET,
    "jupyterhub": jupyterhub.PRESET,
    "celery": celery.PRESET,
    "rabbitmq": rabbitmq.PRESET,
    "agones": agones.PRESET,
}


def preset_defaults(preset: PresetSettings) -> dict[str, object]:
    """Settings by dotted key, which lie under those that the user gives."""
    return PRESETS[preset.name].defaults(preset) if preset.name else {}
