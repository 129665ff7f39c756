"""What earlier releases learnt is still there after an upgrade."""

import json

import numpy as np
import pytest

from poolwright import Controller
from tests.support.state_fixture import ONE_POOL, POLICIES, fixture, rig_at_the_fixtures_time

# These belonged to parts that no longer exist, or followed from the other numbers.
GONE = {"unrest", "takeover", "counted_at", "unseen"}
MOVED = {
    ("occupancy", "premium"): ("busy", 0),
    ("occupancy", "basic"): ("busy", 1),
    ("occupancy", "premium_variance"): ("variance", 0),
    ("occupancy", "basic_variance"): ("variance", 1),
    ("jobs", "busy"): ("busy", 0),
    ("jobs", "variance"): ("variance", 0),
}
# The regression of one pool has gained features, which start at 0 after the saved ones.
WITH_MORE_FEATURES = {
    ("need", "regression", "weights"),
    ("need", "regression", "curvature"),
    ("need", "open", "features"),
}


def leaves(tree, path=()):
    if not isinstance(tree, dict):
        return {path: tree}
    return {key: leaf for name in tree for key, leaf in leaves(tree[name], (*path, name)).items()}


@pytest.mark.parametrize(
    ("policy", "number"), [*((policy, n) for policy in POLICIES for n in (1, 2)), (ONE_POOL, 2)]
)
def test_every_number_is_kept(policy, number):
    saved = json.loads(fixture(policy, number).read_text())["controller"]
    controller = Controller(rig_at_the_fixtures_time(policy).settings)
    assert controller.restore(saved) is None
    after = controller.snapshot()
    kept, jobs = leaves(after["policy"]), after["policy"]["jobs"]
    for path, value in leaves(saved["policy"]).items():
        if path in MOVED:
            name, pool = MOVED[path]
            assert jobs[name][pool] == value
        elif path[0] == "occupancy":
            assert jobs[path[1]] == value
        elif path == ("length", "busy"):
            assert sum(jobs["busy"]) == value
        elif path == ("last_arrival",):
            assert after["controller"]["last_job_at"] == value
        elif path in WITH_MORE_FEATURES:
            old, new = np.array(value), np.array(kept[path])
            assert (new[tuple(map(slice, old.shape))] == old).all()
            assert np.count_nonzero(new) == np.count_nonzero(old)
        elif not GONE & set(path) and path[:2] != ("length", "outliers"):
            assert kept[path] == value, path
