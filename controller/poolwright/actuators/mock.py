"""Pools that exist only in memory."""

from collections.abc import Callable

from poolwright.actuators.base import Actuator, Pools, Resize, require_lead
from poolwright.model.types import PoolSizes


class MockActuator(Actuator):
    sizes: PoolSizes | None = None

    def read(self) -> Pools:
        return Pools(self.sizes, real=False)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        require_lead(may_write)
        self.sizes = resize.sizes
        return resize.sizes

    def check(self) -> list[str]:
        return ["the sizes are only remembered; set actuator.kind to apply them"]
