"""The `preset` section."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from poolwright.settings.fields import FromYaml, Section

PresetName = Literal["arc", "jupyterhub", "rabbitmq", "celery", "agones"]
# The key that names the pool comes first, and is required.
OWN_KEYS: dict[PresetName, tuple[str, ...]] = {
    "arc": ("scale_set",),
    "jupyterhub": (),
    "rabbitmq": ("queue", "vhost"),
    "celery": ("queue",),
    "agones": ("fleet",),
}


def _one_line(name: str) -> str:
    if not (name.isprintable() and 0 < len(name) <= 255):
        raise ValueError("must be one line of 1 to 255 characters")
    return name


def _object_name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9]([-.a-z0-9]{0,251}[a-z0-9])?", name):
        raise ValueError("must be the name of a Kubernetes object: a to z, digits, - and .")
    return name


def _label_names(labels: dict[str, str]) -> dict[str, str]:
    if not all(re.fullmatch(r"(?!__)[a-zA-Z_][a-zA-Z0-9_]*", name) for name in labels):
        raise ValueError("a label's name may hold only letters, digits and _; write {name: value}")
    return labels


_Text = Annotated[str, Field(coerce_numbers_to_str=True)]  # YAML reads `queue: 7` as a number
_LabelValue = Annotated[_Text, AfterValidator(_one_line)]
_ObjectName = Annotated[_Text, AfterValidator(_object_name)]
_Labels = Annotated[dict[str, _Text], FromYaml, AfterValidator(_label_names)]


class PresetSettings(Section):
    name: PresetName | None = None
    """A platform whose metrics and knob fill in the other sections. Any key that you give wins."""
    scale_set: _ObjectName | None = None
    """For `arc`: the name of the AutoscalingRunnerSet."""
    queue: _LabelValue | None = None
    """For `rabbitmq` and `celery`: the queue that the workers serve."""
    vhost: _LabelValue | None = None
    """For `rabbitmq`: the queue's virtual host. Unset: `/`."""
    fleet: _ObjectName | None = None
    """For `agones`: the name of the Fleet."""
    labels: _Labels = Field(default_factory=dict)
    """Labels that tell this pool's series from others of its name, such as `{namespace: ci}`."""

    @model_validator(mode="after")
    def _own_keys(self) -> Self:
        own = OWN_KEYS[self.name] if self.name else ()
        if self.labels and not self.name:
            raise ValueError("preset.labels needs preset.name")
        for key, value in self:
            if value is not None and key not in ("name", "labels", *own):
                users = " or ".join(name for name, keys in OWN_KEYS.items() if key in keys)
                raise ValueError(f"preset.{key} goes with preset.name: {users}")
        if own and getattr(self, own[0]) is None:
            raise ValueError(f"{self.name} needs preset.{own[0]}; `poolwright init` can find it")
        return self
