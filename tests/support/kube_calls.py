"""Short ways to call an actuator."""

import pytest

from poolwright.actuators.base import Resize
from poolwright.errors import DependencyError


def write(actuator, *sizes, busy=None, reason="demand rose", may_write=lambda: True):
    jobs_by_pod = None if busy is None else dict.fromkeys(busy, 1)
    return actuator.write(Resize(sizes, reason, jobs_by_pod), may_write)


def check(actuator, busy=None, writes=True):
    jobs_by_pod = None if busy is None else dict.fromkeys(busy, 1)
    actuator.read_only = not writes
    actuator.note_busy_pods(jobs_by_pod)
    return "\n".join(actuator.check())


def failure(function, *arguments, **keywords):
    with pytest.raises(DependencyError) as raised:
        function(*arguments, **keywords)
    return raised.value
