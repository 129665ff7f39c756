"""Writes the fixture of state format 1: `python -m tests.support.state_fixture`.

Released formats must stay readable, so never run this to mend a failing test after a release.
"""

from pathlib import Path

from tests.support.rig import BUSY, REJECTED, MemoryStore, Rig

FOLDER = Path(__file__).parents[1] / "daemon" / "fixtures"
POLICIES = ("optimal", "lookahead")


def fixture(policy):
    return FOLDER / f"state-format-1-{policy}.json"


def rig_at_the_fixtures_time(policy):
    """A daemon that has seen 300 + 200 erlangs for three and a half epochs."""
    changes = {"control.policy": policy, "farm.servers": 1000} | BUSY | REJECTED
    rig = Rig(changes, store=MemoryStore())
    rig.application.rates, rig.application.busy = (0.5, 1 / 3), (0, 500)
    rig.poll(35)
    rig.loop.save()
    return rig


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in POLICIES:
        fixture(name).write_bytes(rig_at_the_fixtures_time(name).store.document + b"\n")
