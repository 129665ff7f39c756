"""A pool's saved state, with the chart's rights."""

import json
import time

import pytest

from poolwright.operator.resource import ScaledPool
from poolwright.operator.storage import PoolStateStore
from poolwright.settings import Settings
from tests.support.network import wait_for
from tests.support.operator import spec_for


@pytest.fixture
def pool(release, monkeypatch):
    monkeypatch.setenv("KUBECONFIG", str(release.install().kubeconfig))
    return ScaledPool.of(release.pools.create("web", spec_for("deployment/w")))


def store(pool):
    return PoolStateStore(Settings(), pool)


def save_as_1_1(cluster, pool, good_at, uid=None):
    document = json.dumps({"format": 2, "good_at": good_at})
    owner = pool.reference | {"uid": uid or pool.uid}
    metadata = {"name": f"web-state-{pool.uid}", "ownerReferences": [owner]}
    cluster.create("configmaps", {"metadata": metadata, "data": {"state.json": document}})
    return document.encode()


def test_the_later_of_the_two_releases_states_is_loaded(cluster, pool):
    old, upgraded = save_as_1_1(cluster, pool, time.time() - 60), store(pool)
    assert upgraded.load() == old
    upgraded.save(b"ours")
    assert store(pool).load() == b"ours"
    assert cluster.get("configmaps", pool.state_name)["data"]["state.json"].encode() == old

    cluster.delete("configmaps", pool.state_name)
    after_a_rollback, upgraded = save_as_1_1(cluster, pool, time.time() + 60), store(pool)
    assert upgraded.load() == after_a_rollback
    upgraded.save(b"ours again")
    assert upgraded.load() == b"ours again"


def test_a_config_map_is_passed_over_if_it_is_anothers_or_may_not_be_read(release, cluster, pool):
    save_as_1_1(cluster, pool, time.time(), uid="another")
    assert store(pool).load() is None
    cluster.delete("configmaps", pool.state_name)
    save_as_1_1(cluster, pool, time.time())
    release.install(operator={"enabled": True, "migrateState": False})
    wait_for(lambda: store(pool).load() is None)


def test_damaged_state_of_1_1_is_set_aside_once(cluster, pool):
    save_as_1_1(cluster, pool, 0)
    cluster.change("configmaps", pool.state_name, {"data": {"state.json": "{"}})
    first = store(pool)
    assert first.load() == b"{"
    assert pool.state_name in first.set_aside()
    assert store(pool).load() is None
