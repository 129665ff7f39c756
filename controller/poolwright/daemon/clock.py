"""The loop's time: real, or simulated for a trace and the demo."""

import math
import time
from dataclasses import dataclass
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """Unix seconds. They may step."""

    def steady(self) -> float:
        """Seconds that never step."""


class SystemClock:
    def now(self) -> float:
        return time.time()

    def steady(self) -> float:
        # On Linux, `monotonic` stands still while the machine is suspended.
        boot_time = getattr(time, "CLOCK_BOOTTIME", None)
        return time.monotonic() if boot_time is None else time.clock_gettime(boot_time)


@dataclass
class SimulatedClock:
    """Moves only when told. The daemon advances it by a poll a tick, and stops at `end`."""

    start: float
    end: float = math.inf
    elapsed: float = 0

    def now(self) -> float:
        return self.start + self.elapsed

    def steady(self) -> float:
        return self.elapsed

    def advance(self, seconds: float) -> None:
        self.elapsed += seconds
