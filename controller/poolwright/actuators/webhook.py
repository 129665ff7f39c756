"""Sizes sent to a URL of the user's."""

from collections.abc import Callable

from poolwright.actuators.base import Actuator, Pools, Resize, require_lead
from poolwright.errors import InputError
from poolwright.http.client import Endpoint
from poolwright.model.types import PoolSizes
from poolwright.settings import Settings


class WebhookActuator(Actuator):
    def __init__(self, settings: Settings) -> None:
        if not settings.actuator.url:
            raise InputError("actuator.url: the webhook needs a URL to POST the sizes to")
        self._endpoint = Endpoint(settings.actuator, "actuator")
        self._keys = [settings.key(name, "servers") for name in settings.pool_names]

    def read(self) -> Pools:
        return Pools()

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        require_lead(may_write)
        sizes = zip(self._keys, resize.sizes, strict=True)
        self._endpoint.post({**dict(sizes), "reason": resize.reason})
        return resize.sizes

    def check(self) -> list[str]:
        status = self._endpoint.probe()
        return [f"{self._endpoint.name} answered {status} to HEAD; nothing was posted"]
