"""An actuator that reads the real pools and only pretends to write."""

from collections.abc import Callable
from dataclasses import replace

from poolwright.actuators.base import Actuator, Pools
from poolwright.model.types import Sizes


class DryRunActuator:
    def __init__(self, real: Actuator) -> None:
        self._real = real
        self._pretended: Sizes | None = None

    def read(self) -> Pools:
        return replace(self._real.read(), pretended=self._pretended)

    def write(self, sizes: Sizes, reason: str, may_write: Callable[[], bool]) -> None:
        self._pretended = sizes

    def check(self) -> list[str]:
        return self._real.check()
