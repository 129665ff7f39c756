"""Short ways to call an actuator."""

import pytest

from poolwright.actuators.base import Resize
from poolwright.errors import DependencyError


def write(actuator, *sizes, busy=None, reason="demand rose", may_write=lambda: True):
    jobs_by_pod = None if busy is None else dict.fromkeys(busy, 1)
    return actuator.write(Resize(sizes, reason, jobs_by_pod), may_write)


def check(actuator, busy=None, writes=True):
    jobs_by_pod = None if busy is None else dict.fromkeys(busy, 1)
    return "\n".join(actuator.check(jobs_by_pod, writes))


def failure(function, *arguments, **keywords):
    with pytest.raises(DependencyError) as raised:
        function(*arguments, **keywords)
    return raised.value
