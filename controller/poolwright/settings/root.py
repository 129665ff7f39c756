"""The sections together, and the rules that span them.

A farm of one pool has defaults of its own, and a preset adds more. They are filled in before the
sections are validated, so that they are checked like anything that the user gives.
"""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import (
    BaseModel,
    SerializerFunctionWrapHandler,
    ValidationError,
    model_serializer,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from poolwright.settings.actuator import ActuatorSettings
from poolwright.settings.control import ControlSettings
from poolwright.settings.daemon import LeaderSettings, ServerSettings, StateSettings
from poolwright.settings.energy import EnergySettings
from poolwright.settings.farm import BasicSettings, ClassSettings, FarmSettings, PremiumSettings
from poolwright.settings.operator import OperatorSettings
from poolwright.settings.pool import PoolSettings
from poolwright.settings.presets.section import PresetSettings
from poolwright.settings.presets.table import preset_defaults
from poolwright.settings.source import SourceSettings

ENV_PREFIX = "POOLWRIGHT_"
TWO_POOLS = ("premium", "basic")

_ONE_POOL_DEFAULTS = {"control.epoch": "1m", "control.policy": "lookahead"}
ONE_POOL_KEYS = (
    *("source.arrivals", "source.started", "source.finished", "source.refused"),
    *("source.busy", "source.waiting", "source.servers", "actuator.target", "actuator.field"),
)
TWO_POOL_KEYS = (
    *(f"source.{name}_{key}" for name in TWO_POOLS for key in ("arrivals", "rejected", "busy")),
    *(f"actuator.{name}" for name in TWO_POOLS),
)


class Settings(BaseSettings):
    """Every setting, checked and frozen. Give each section as a mapping.

    Keyword arguments win over `POOLWRIGHT_SECTION__KEY` variables. A `pool` section or a preset
    makes it a farm of one pool; otherwise it has the `premium` and `basic` pools.
    """

    model_config = SettingsConfigDict(
        env_prefix=ENV_PREFIX,
        env_nested_delimiter="__",
        env_parse_none_str="null",
        enable_decoding=False,
        extra="forbid",
        frozen=True,
        hide_input_in_errors=True,
    )

    farm: FarmSettings = FarmSettings()
    preset: PresetSettings = PresetSettings()
    pool: PoolSettings | None = None
    premium: PremiumSettings = PremiumSettings()
    basic: BasicSettings = BasicSettings()
    energy: EnergySettings = EnergySettings()
    control: ControlSettings = ControlSettings()
    source: SourceSettings = SourceSettings()
    actuator: ActuatorSettings = ActuatorSettings()
    server: ServerSettings = ServerSettings()
    state: StateSettings = StateSettings()
    leader: LeaderSettings = LeaderSettings()
    operator: OperatorSettings = OperatorSettings()

    def __init__(self, **sections: Any) -> None:
        # Declared so that type checkers accept a plain mapping for a section.
        super().__init__(**sections)

    @property
    def pool_names(self) -> tuple[str, ...]:
        """The farm's pools, in the order in which they are served. Each has a class of its name."""
        return ("main",) if self.pool else TWO_POOLS

    @property
    def pools(self) -> tuple[PoolSettings | ClassSettings, ...]:
        """The section of each pool, in that order."""
        return (self.pool,) if self.pool else (self.premium, self.basic)

    @property
    def single_use(self) -> bool:
        """Whether the size that is set counts spare servers, and not all of them."""
        return bool(self.pool and self.pool.single_use)

    def key(self, name: str, quantity: str) -> str:
        """How settings and JSON spell a quantity of one pool or class, such as `basic_busy`."""
        if not self.pool:
            return f"{name}_{quantity}"
        return "refused" if quantity == "rejected" else quantity

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_one_pool(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        try:
            preset = PresetSettings(**_section(given, "preset"))
        except ValidationError:
            return given  # The section's own check will say what is wrong.
        if given.get("pool") is None and not preset.name:
            return given
        if other := [name for name in TWO_POOLS if name in given]:
            raise ValueError(
                f"the section {other[0]} is for two pools, and a pool section or a preset makes "
                "this a farm of one; keep one of them"
            )
        by_key = {
            f"{name}.{key}": value for name in given for key, value in _section(given, name).items()
        }
        defaults = _ONE_POOL_DEFAULTS | preset_defaults(preset, by_key)
        if _is_positive(by_key.get("farm.server_cost_per_hour")):
            defaults["energy.price_per_kwh"] = 0
        return _with_defaults(given, defaults)

    @model_validator(mode="after")
    def _keys_fit_the_farm(self) -> Self:
        for key in TWO_POOL_KEYS if self.pool else ONE_POOL_KEYS:
            section_name, _, name = key.partition(".")
            section = getattr(self, section_name)
            if getattr(section, name) in (None, type(section).model_fields[name].default):
                continue
            if self.pool:
                raise ValueError(f"{key} is for two pools, and this is a farm of one; remove it")
            example = "`pool: {when_full: wait}`"
            raise ValueError(f"{key} is for a farm of one pool; add a section such as {example}")
        return self

    @model_validator(mode="after")
    def _nodes_fit(self) -> Self:
        if self.farm.servers_per_node > 1 and not self.single_use:
            raise ValueError(
                "farm.servers_per_node needs pool.single_use: true; "
                "for reused servers that run several jobs, set farm.slots_per_server"
            )
        return self

    @model_validator(mode="after")
    def _minimums_fit(self) -> Self:
        least = sum(pool.min_servers for pool in self.pools)
        if least > self.farm.servers:
            both = "premium.min_servers and basic.min_servers add up to"
            what = "pool.min_servers is" if self.pool else both
            raise ValueError(
                f"{what} {least}, above farm.servers ({self.farm.servers}); "
                "lower the minimum or raise farm.servers"
            )
        return self

    @model_serializer(mode="wrap")
    def _without_unused_pools(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        unused = TWO_POOLS if self.pool else ("pool",)
        return {name: section for name, section in dump(self).items() if name not in unused}


def _section(given: Mapping[str, object], name: str) -> dict[str, Any]:
    section = given.get(name)
    if isinstance(section, BaseModel):
        return section.model_dump(exclude_unset=True)
    return dict(section) if isinstance(section, Mapping) else {}


def _with_defaults(given: dict[str, Any], defaults: Mapping[str, object]) -> dict[str, Any]:
    """`defaults` has dotted keys. A section that is not a mapping is left to fail validation."""
    filled = dict(given)
    for key, value in defaults.items():
        name, _, inner = key.partition(".")
        if isinstance(filled.get(name), Mapping | BaseModel | None):
            filled[name] = {inner: value} | _section(filled, name)
    return filled


def _is_positive(amount: Any) -> bool:
    try:
        return float(amount) > 0
    except (TypeError, ValueError):
        return False
