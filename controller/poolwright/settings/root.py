"""The sections together, and the rules that span them."""

from typing import Any, Self

from pydantic import model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from poolwright.settings.control import ControlSettings
from poolwright.settings.daemon import (
    ActuatorSettings,
    LeaderSettings,
    ServerSettings,
    SourceSettings,
    StateSettings,
)
from poolwright.settings.energy import EnergySettings
from poolwright.settings.farm import BasicSettings, FarmSettings, PremiumSettings

ENV_PREFIX = "POOLWRIGHT_"


class Settings(BaseSettings):
    """Keyword arguments, one mapping a section, win over `POOLWRIGHT_SECTION__KEY` variables."""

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
    premium: PremiumSettings = PremiumSettings()
    basic: BasicSettings = BasicSettings()
    energy: EnergySettings = EnergySettings()
    control: ControlSettings = ControlSettings()
    source: SourceSettings = SourceSettings()
    actuator: ActuatorSettings = ActuatorSettings()
    server: ServerSettings = ServerSettings()
    state: StateSettings = StateSettings()
    leader: LeaderSettings = LeaderSettings()

    def __init__(self, **sections: Any) -> None:
        # Declared so that type checkers accept a plain mapping for a section.
        super().__init__(**sections)

    @model_validator(mode="after")
    def _minimums_fit(self) -> Self:
        least = self.premium.min_servers + self.basic.min_servers
        if least > self.farm.servers:
            raise ValueError(
                f"premium.min_servers and basic.min_servers add up to {least}, above farm.servers "
                f"({self.farm.servers}); lower them or raise farm.servers"
            )
        return self
