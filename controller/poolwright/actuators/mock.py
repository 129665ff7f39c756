"""Pools that exist only in memory."""

from collections.abc import Callable

from poolwright.actuators.base import Pools, require_lead
from poolwright.model.types import Sizes


class MockActuator:
    def __init__(self, sizes: Sizes | None = None) -> None:
        self.sizes = sizes

    def read(self) -> Pools:
        return Pools(self.sizes)

    def write(self, sizes: Sizes, reason: str, may_write: Callable[[], bool]) -> None:
        require_lead(may_write)
        self.sizes = sizes

    def check(self) -> list[str]:
        return ["the sizes are only remembered; set actuator.kind to apply them"]
