"""Writes the fixtures of today's state format: `python -m tests.support.state_fixture`.

A released format must stay readable, so this never replaces a file.
"""

from pathlib import Path

from poolwright.daemon.storage.format import FORMAT
from tests.support.pool_rig import PoolRig
from tests.support.rig import BUSY, REJECTED, MemoryStore, Rig

FOLDER = Path(__file__).parents[1] / "daemon" / "fixtures"
POLICIES = ("optimal", "lookahead")
ONE_POOL = "one-pool"


def fixture(name, number=1):
    return FOLDER / f"state-format-{number}-{name}.json"


def rig_at_the_fixtures_time(name):
    """A daemon 35 minutes in. Two pools have seen 300 + 200 erlangs, and one pool 30."""
    if name == ONE_POOL:
        rig = PoolRig({"pool.goal.share": 0.95}, sizes=(50,), store=MemoryStore())
        rig.epochs(35.5)
    else:
        changes = {"control.policy": name, "farm.servers": 1000} | BUSY | REJECTED
        rig = Rig(changes, store=MemoryStore())
        rig.application.rates, rig.application.busy = (0.5, 1 / 3), (0, 500)
        rig.poll(35)
    rig.loop.save()
    return rig


if __name__ == "__main__":
    for each in (*POLICIES, ONE_POOL):
        with fixture(each, FORMAT).open("xb") as file:
            file.write(rig_at_the_fixtures_time(each).store.document + b"\n")
