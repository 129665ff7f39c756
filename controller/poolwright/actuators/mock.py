"""Pools that exist only in memory."""

from collections.abc import Callable, Mapping

from poolwright.actuators.base import Actuator, Pools, Resize, require_lead
from poolwright.model.types import PoolSizes


class MockActuator(Actuator):
    def __init__(self, sizes: PoolSizes | None = None) -> None:
        self.sizes = sizes

    def read(self) -> Pools:
        return Pools(self.sizes, real=False)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        require_lead(may_write)
        self.sizes = resize.sizes
        return resize.sizes

    def check(self, busy_pods: Mapping[str, float] | None = None, writes: bool = True) -> list[str]:
        return ["the sizes are only remembered; set actuator.kind to apply them"]
