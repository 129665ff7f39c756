"""Every preset by name."""

from collections.abc import Callable

from poolwright.presets import agones, arc, celery, jupyterhub, rabbitmq
from poolwright.presets.settings import PresetName, PresetSettings

_PRESETS: dict[PresetName, Callable[[PresetSettings], dict[str, object]]] = {
    "arc": arc.defaults,
    "jupyterhub": jupyterhub.defaults,
    "rabbitmq": rabbitmq.defaults,
    "celery": celery.defaults,
    "agones": agones.defaults,
}


def preset_defaults(preset: PresetSettings) -> dict[str, object]:
    """Settings by dotted key, which lie under those that the user gives."""
    return _PRESETS[preset.name](preset) if preset.name else {}
