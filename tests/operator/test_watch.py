"""The watch, with the replies that a real API server gives only after a long time."""

import json
import threading

from poolwright.operator.watch import PoolWatch
from tests.support.kube_cluster import relay  # noqa: F401
from tests.support.kube_relay import Fault
from tests.support.network import wait_for
from tests.support.operator import spec_for


def test_an_expired_or_refused_watch_lists_again(relay, release, monkeypatch):  # noqa: F811
    pools = release.install().pools
    monkeypatch.setenv("KUBECONFIG", str(release.kubeconfig))
    pools.create("old", spec_for("deployment/w"))
    odd = pools.create("odd", spec_for("deployment/x", "a\u2028b\x85c"))
    seen, released = [], threading.Event()

    def expire():
        pools.delete("old")
        pools.create("new", spec_for("deployment/w"))
        return [json.dumps({"type": "ERROR", "object": {"code": 410}}).encode() + b"\n"]

    def refuse():
        raise Fault(403)

    def edit():
        odd["metadata"]["name"] = "edited"
        line = json.dumps({"type": "MODIFIED", "object": odd}, ensure_ascii=False).encode() + b"\n"
        return [line[:50], line[50:]]

    def stay():
        released.wait()
        return []

    # A list is passed on to the server, and each watch gets the next of these replies.
    replies = [None, expire, None, refuse, None, edit, stay]

    def hook(call):
        reply = replies.pop(0)
        if reply:
            seen.append((sorted(pool.name for pool in watch.pools.values()), watch.errors))
        return reply and reply()

    relay.hook = hook
    watch = PoolWatch(release.cluster.namespace, "", 30)
    stopping = threading.Event()
    threading.Thread(target=watch.run, args=[stopping], daemon=True).start()
    try:
        wait_for(lambda: len(seen) == 4)
    finally:
        stopping.set()
        released.set()
    assert seen == [
        (["odd", "old"], 0),
        (["new", "odd"], 0),
        (["new", "odd"], 1),
        (["edited", "new"], 1),
    ]


def test_objects_too_large_for_one_reply_are_listed_in_several(release, monkeypatch):
    pools = release.install().pools
    monkeypatch.setenv("KUBECONFIG", str(release.kubeconfig))
    monkeypatch.setattr("poolwright.kubernetes.api.MOST_REPLY_BYTES", 10_000)
    for name in "abc":
        pools.create(name, spec_for("deployment/w", source={"busy": "x" * 4000}))
    watch = PoolWatch(release.cluster.namespace, "", 30)
    stopping = threading.Event()
    threading.Thread(target=watch.run, args=[stopping], daemon=True).start()
    try:
        wait_for(lambda: len(watch.pools) == 3)
    finally:
        stopping.set()
    assert watch.errors == 0
