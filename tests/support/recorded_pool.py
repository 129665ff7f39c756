"""A pool under a common autoscaler, and the gauges that it would have exported.

It is played second by second and shares no code with replay's simulator, so it is the truth that
replay of a history is held to.
"""

import heapq
import math
from collections import deque
from typing import NamedTuple

import numpy as np


class RecordedPool(NamedTuple):
    gauges: dict[str, np.ndarray]  # each has a value for every second
    waits: np.ndarray  # of the jobs that started, in order of arrival

    def sampled(self, every):
        return {name: values[::every] for name, values in self.gauges.items()}

    def openmetrics(self, start, every, prefix=""):
        return "".join(
            f"{prefix}{name} {value:.0f} {start + every * number:.0f}\n"
            for name, values in self.sampled(every).items()
            for number, value in enumerate(values.tolist())
        )


def record(jobs, seconds, boot, *, target=None, spares=None, fixed=None, refuses=False, sync=1):
    """Give a `target` of jobs a server, as KEDA takes; `spares`, as ARC does; or a `fixed` size.

    `boot` is seconds, or a function that draws them. Spares are made up every `sync` seconds.
    """
    coming, queue = deque(zip(*(each.tolist() for each in jobs), strict=True)), deque()
    ends, boots, wishes, waits, rows = [], [], deque(maxlen=20), [], []
    ready = asked = fixed or spares or 0
    arrived = refused = 0
    for now in range(int(seconds)):
        while ends and ends[0] <= now:
            heapq.heappop(ends)
            ready -= spares is not None or ready > asked
        while coming and coming[0][0] <= now:
            queue.append(coming.popleft())
            arrived += 1
        while refuses and len(queue) > ready - len(ends):
            queue.pop()
            refused += 1
        if spares is not None:
            asked = len(ends) + len(queue) + spares if now % sync == 0 else ready + len(boots)
        elif target and now % 15 == 7:
            wishes.append(math.ceil((len(ends) + len(queue)) / target))
            asked = max(*wishes, int(refuses))
        while ready + len(boots) < asked:
            heapq.heappush(boots, now + (boot() if callable(boot) else boot))
        if ready + len(boots) > asked:
            boots = sorted(boots)[: max(asked - ready, 0)]
            ready = max(min(ready, asked), len(ends))
        while boots and boots[0] <= now:
            heapq.heappop(boots)
            ready += 1
        while queue and len(ends) < ready:
            time, length = queue.popleft()
            heapq.heappush(ends, now + length)
            waits.append(now - math.ceil(time))
        rows.append((arrived, refused, len(ends), len(queue), ready + len(boots), ready))
    names = "arrived_total", "refused_total", "busy", "waiting", "servers", "ready"
    return RecordedPool(dict(zip(names, np.array(rows, float).T, strict=True)), np.array(waits))
