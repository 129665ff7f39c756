import pytest

from poolwright.daemon.storage.config_map import ConfigMapStore
from poolwright.errors import DependencyError

WHERE = ("configmaps", "poolwright-state")


@pytest.fixture
def settings(installed):
    return installed()


@pytest.fixture
def store(settings):
    store = ConfigMapStore(settings)
    assert store.load() is None
    store.save(b"one")
    return store


def test_another_process_loads_what_was_saved(store, settings):
    store.save('{"reason": "ünïcode"}'.encode())
    assert ConfigMapStore(settings).load() == '{"reason": "ünïcode"}'.encode()


def test_a_stale_writer_is_refused_until_it_loads_again(store, settings):
    successor = ConfigMapStore(settings)
    successor.load()
    successor.save(b"two")
    for _ in range(2):
        with pytest.raises(DependencyError, match="409"):
            store.save(b"stale")
    assert store.load() == b"two"
    store.save(b"three")
    assert successor.load() == b"three"


def test_of_two_first_writers_the_second_is_refused(settings):
    first, second = ConfigMapStore(settings), ConfigMapStore(settings)
    assert (first.load(), second.load()) == (None, None)
    first.save(b"one")
    with pytest.raises(DependencyError, match="409"):
        second.save(b"stale")
    assert second.load() == b"one"


def test_others_labels_and_keys_are_kept(cluster, store):
    cluster.change(*WHERE, {"metadata": {"labels": {"team": "a"}}, "data": {"note": "hello"}})
    store.load()
    store.save(b"two")
    found = cluster.get(*WHERE)
    assert found["data"] == {"note": "hello", "state.json": "two"}
    assert found["metadata"]["labels"] == {
        "team": "a",
        "app.kubernetes.io/name": "poolwright",
        "app.kubernetes.io/managed-by": "poolwright",
    }


def test_a_deleted_config_map_is_made_again(cluster, store):
    cluster.delete(*WHERE)
    assert store.load() is None
    store.save(b"two")
    assert store.load() == b"two"


def test_damaged_state_is_set_aside_and_leaves_room(cluster, store):
    cluster.change(*WHERE, {"data": {"state.json": "x" * 1_000_000}})
    store.load()
    assert (
        store.set_aside() == f"key state.damaged of ConfigMap {cluster.namespace}/poolwright-state"
    )
    assert store.load() is None
    store.save(b"y" * 300_000)
    assert cluster.get(*WHERE)["data"]["state.damaged"].startswith("xxx")
