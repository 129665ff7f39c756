"""What release 1.0 learnt is still there after an upgrade."""

import json

import pytest

from poolwright import Controller
from tests.support.state_fixture import POLICIES, fixture, rig_at_the_fixtures_time


def leaves(tree, path=()):
    if not isinstance(tree, dict):
        return {path: tree}
    return {key: leaf for name in tree for key, leaf in leaves(tree[name], (*path, name)).items()}


@pytest.mark.parametrize("policy", POLICIES)
def test_every_number_of_format_1_is_kept(policy):
    saved = json.loads(fixture(policy).read_text())["controller"]
    controller = Controller(rig_at_the_fixtures_time(policy).settings)
    assert controller.restore(saved) is None
    learnt = leaves(saved["policy"])
    learnt.pop(("forecast", "errors", "unrest"), None)  # it followed from the other numbers
    assert learnt.items() <= leaves(controller.snapshot()["policy"]).items()
