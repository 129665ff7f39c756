"""An actuator that reads the real pools and only pretends to write."""

from collections.abc import Callable, Mapping
from dataclasses import replace

from poolwright.actuators.base import Actuator, Pools, Resize
from poolwright.model.types import PoolSizes


class DryRunActuator(Actuator):
    def __init__(self, real: Actuator) -> None:
        self._real, real.read_only = real, True
        self._pretended: PoolSizes | None = None

    def read(self) -> Pools:
        return replace(self._real.read(), pretended=self._pretended)

    def write(self, resize: Resize, may_write: Callable[[], bool]) -> PoolSizes:
        self.note_busy_pods(resize.busy_pods)
        self._pretended = resize.sizes
        return resize.sizes

    def note_busy_pods(self, busy_pods: Mapping[str, float] | None) -> None:
        self._real.note_busy_pods(busy_pods)

    def check(self) -> list[str]:
        return self._real.check()
