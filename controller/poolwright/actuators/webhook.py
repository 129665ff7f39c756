"""Sizes sent to a URL of the user's."""

from collections.abc import Callable

from poolwright.actuators.base import Pools, require_lead
from poolwright.errors import InputError
from poolwright.http.client import Endpoint
from poolwright.model.types import Sizes
from poolwright.settings import Settings


class WebhookActuator:
    def __init__(self, settings: Settings) -> None:
        if not settings.actuator.url:
            raise InputError("actuator.url: the webhook needs a URL to POST the sizes to")
        self._endpoint = Endpoint(settings.actuator, "actuator")

    def read(self) -> Pools:
        return Pools()

    def write(self, sizes: Sizes, reason: str, may_write: Callable[[], bool]) -> None:
        require_lead(may_write)
        self._endpoint.post(
            {"premium_servers": sizes.premium, "basic_servers": sizes.basic, "reason": reason}
        )

    def check(self) -> list[str]:
        status = self._endpoint.probe()
        return [f"{self._endpoint.name} answered {status} to HEAD; nothing was posted"]
