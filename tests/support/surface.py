"""Lists the public names: `python -m tests.support.surface > tests/surface.txt`."""

import dataclasses
import inspect

import poolwright
from poolwright.control.limits import LIMITS
from poolwright.daemon.telemetry.metrics import ACTUATOR_REASONS, METRICS, SOURCE_REASONS
from poolwright.operator.routes import METRICS as OPERATOR_METRICS
from poolwright.policies.table import POLICIES
from poolwright.settings import Settings
from poolwright.settings.load import sections, setting_fields
from tests.support.commands import flags_by_command


def surface():
    defaults = {name: model().model_dump(mode="json") for name, model in sections().items()}
    lines = [f"python {line}" for name in poolwright.__all__ for line in _python(name)]
    for command, flags in flags_by_command().items():
        lines += [" ".join(filter(None, ["flag", command, flag])) for flag in flags]
    for key, _ in setting_fields():
        section, name = key.split(".")
        lines.append(f"setting {key} = {defaults[section][name]}")
    lines += [f"policy {name}" for name in POLICIES]
    lines += [f"metric poolwright_{name}{{{label}}}" for name, (label, _) in METRICS.items()]
    lines += [f"metric poolwright_{name}{{}}" for name in OPERATOR_METRICS]
    lines += [f"label limit={limit}" for limit in LIMITS]
    lines += [f"label reason={reason}" for reason in {*SOURCE_REASONS, *ACTUATOR_REASONS}]
    return sorted(lines)


def _python(name):
    thing = getattr(poolwright, name)
    if inspect.isfunction(thing):
        return [f"{name}({_parameters(thing)})"]
    if thing is Settings or issubclass(thing, Exception):
        return [name]
    members = {key: each for key, each in vars(thing).items() if not key.startswith("_")}
    lines = {
        f"{name}.{key}({_parameters(each)})" if inspect.isfunction(each) else f"{name}.{key}"
        for key, each in members.items()
    }
    if dataclasses.is_dataclass(thing):
        return [name, *lines | {f"{name}.{field.name}" for field in dataclasses.fields(thing)}]
    return [f"{name}({_parameters(thing)})", *lines]


def _parameters(function):
    return ", ".join(name for name in inspect.signature(function).parameters if name != "self")


if __name__ == "__main__":
    print(*surface(), sep="\n")
