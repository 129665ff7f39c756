"""What a preset declares."""

import json
from collections.abc import Callable, Mapping
from typing import NamedTuple

from poolwright.settings.presets.section import PresetSettings


class Preset(NamedTuple):
    defaults: Callable[[PresetSettings], dict[str, object]]  # settings by dotted key
    # The rest is for `poolwright init`.
    marker: str  # a selector with a series for each pool of the platform
    key_labels: Mapping[str, str]  # the label of that series that holds each key of `preset`
    measures: Callable[[PresetSettings], dict[str, str]]  # PromQL that measures a setting


def labels(**values: str | None) -> str:
    """`{name="value",...}`. A JSON string is a PromQL string too, so any value stays text."""
    pairs = (f"{name}={json.dumps(value, ensure_ascii=False)}" for name, value in values.items())
    return f"{{{','.join(pairs)}}}"
