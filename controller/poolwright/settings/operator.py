"""The `operator` section: which ScaledPools the operator runs, and what they may ask for."""

import re
from datetime import timedelta
from typing import Annotated

from pydantic import BeforeValidator, field_validator

from poolwright.settings.fields import PositiveDuration, Section, Servers, from_yaml

ALL_NAMESPACES = "*"


def _as_list(value: object) -> object:
    """One entry needs no brackets."""
    if isinstance(value, str) and not value.startswith("["):
        return [value]
    return from_yaml(value) or ()


_List = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
_NAMESPACE = re.compile(r"[a-z0-9]([-a-z0-9]{0,61}[a-z0-9])?")
_TARGET = re.compile(r"[a-z0-9]+(\.[-a-z0-9]+)*(:[\w-]+(\.[\w-]+)+)?")


class OperatorSettings(Section):
    dry_run: bool = False
    """Hold every ScaledPool in dry-run. The chart sets it from `dryRun`."""
    namespaces: _List = ()
    """Where to look for ScaledPools, or `["*"]` for everywhere. Unset: the operator's namespace."""
    selector: str | None = None
    """A label selector, such as `team=ci`. ScaledPools that do not match it are left alone."""
    targets: _List = (
        "deployments.apps",
        "statefulsets.apps",
        "autoscalingrunnersets.actions.github.com:spec.minRunners",
    )
    """What a ScaledPool may resize: `PLURAL.GROUP` by its scale subresource, or
    `PLURAL.GROUP:FIELD`."""
    source_urls: _List = ()
    """URLs that a ScaledPool may read, beside `source.url`. They are sent no credentials."""
    webhook_urls: _List = ()
    """URLs that a ScaledPool may post to, beside `actuator.url`. They are sent no credentials."""
    max_pools: Servers = 250
    """The most ScaledPools that run. The newest ones are refused."""
    max_slots: Servers = 100_000
    """The largest farm of a ScaledPool: `farm.servers` times `farm.slots_per_server`."""
    min_poll: PositiveDuration = timedelta(seconds=1)
    """A ScaledPool's `source.poll` and `control.epoch` are raised to this."""

    @field_validator("namespaces")
    @classmethod
    def _names_or_all(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if names != (ALL_NAMESPACES,) and not all(map(_NAMESPACE.fullmatch, names)):
            raise ValueError('must be names of namespaces, such as [ci, games], or ["*"] alone')
        return tuple(dict.fromkeys(names))

    @field_validator("targets")
    @classmethod
    def _resources(cls, targets: tuple[str, ...]) -> tuple[str, ...]:
        for target in targets:
            if not _TARGET.fullmatch(target):
                raise ValueError(
                    f"{target[:100]!r} is not a type; write fleets.agones.dev, or add a field, as "
                    "in autoscalingrunnersets.actions.github.com:spec.minRunners"
                )
        return targets
