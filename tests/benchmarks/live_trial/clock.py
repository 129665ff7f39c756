"""The compressed clock that all processes of a trial share."""

import time
from typing import NamedTuple


class FastClock(NamedTuple):
    """It reads `start` at the real time `real_start`, and runs `speed` times as fast."""

    start: float
    real_start: float
    speed: float

    def now(self):
        return self.start + (time.time() - self.real_start) * self.speed

    steady = now

    def sleep_until(self, moment):
        time.sleep(max(moment - self.now(), 0) / self.speed)
