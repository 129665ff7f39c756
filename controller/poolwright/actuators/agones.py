"""An Agones fleet, which asks for its size and is never written to."""

from poolwright.actuators.mock import MockActuator
from poolwright.errors import InputError
from poolwright.settings import Settings


class AgonesActuator(MockActuator):
    """It only remembers the spares. The daemon's `POST /agones` hands them out."""

    def __init__(self, settings: Settings) -> None:
        if not settings.preset.fleet:
            raise InputError("actuator.kind: agones needs `preset: {name: agones, fleet: NAME}`")
        self._fleet = "/".join(filter(None, [settings.actuator.namespace, settings.preset.fleet]))
        self._listen = settings.server.listen

    def check(self) -> list[str]:
        return [f"answers the FleetAutoscaler of {self._fleet} at POST {self._listen}/agones"]
