from types import SimpleNamespace

import pytest

from poolwright.daemon.election.lease import LeaseElection
from poolwright.errors import InputError
from poolwright.settings.load import changed
from tests.support.kube_objects import Refused
from tests.support.network import wait_for


@pytest.fixture
def clock():
    return SimpleNamespace(now=0.0)


@pytest.fixture
def pair(settings, clock):
    """A leader and a standby at the default 15 s, 10 s and 2 s. Their clocks do not agree."""
    first = LeaseElection(settings(), lambda: clock.now)
    second = LeaseElection(settings(), lambda: clock.now + 1e6)
    first.compete()
    second.compete()
    return first, second


def spec(cluster):
    return cluster.objects.get("leases", "poolwright")["spec"]


def test_a_leader_that_renews_keeps_the_lead(pair, clock):
    for clock.now in range(0, 60, 8):
        for each in pair:
            each.compete()
        assert [each.leading() for each in pair] == [True, False]


def test_a_silent_leader_stops_before_the_standby_starts(cluster, pair, clock):
    first, second = pair
    states = {}
    for clock.now in (9.9, 10, 14.9, 15):
        second.compete()
        states[clock.now] = (first.leading(), second.leading())
    nobody = (False, False)
    assert states == {9.9: (True, False), 10: nobody, 14.9: nobody, 15: (False, True)}
    first.compete()
    assert not first.leading()
    assert spec(cluster)["leaseTransitions"] == 1


def test_a_failed_renewal_does_not_extend_the_lead(cluster, pair, clock):
    def down(call):
        raise Refused(500, "InternalError", "etcd is down")

    cluster.hook, first = down, pair[0]
    for clock.now, leading in [(9, True), (10, False)]:
        first.compete()
        assert first.leading() is leading
    cluster.hook = lambda call: None
    first.compete()
    assert first.leading()


def test_a_slow_renewal_counts_from_when_it_was_sent(cluster, pair, clock):
    def slow(call):
        clock.now += 10 * (call.verb == "update")

    cluster.hook = slow
    pair[0].compete()
    assert not pair[0].leading()


def test_a_renewal_between_read_and_write_beats_the_takeover(cluster, pair, clock):
    first, second = pair

    def renew_first(call):
        if call.verb == "update":
            cluster.hook = lambda call: None
            first.compete()

    clock.now, cluster.hook = 15, renew_first
    second.compete()
    assert (first.leading(), second.leading()) == (True, False)


def test_the_holder_s_duration_is_the_one_that_counts(cluster, pair, clock):
    cluster.change("leases", "poolwright", {"spec": {"leaseDurationSeconds": 60}})
    for clock.now, leading in [(0, False), (59, False), (60, True)]:
        pair[1].compete()
        assert pair[1].leading() is leading


def test_deleting_the_lease_does_not_make_two_leaders(cluster, pair):
    first, second = pair
    cluster.objects.delete("leases", "poolwright")
    second.compete()
    first.compete()
    assert (first.leading(), second.leading()) == (True, False)


def test_stopping_hands_over_at_once(cluster, settings, clock):
    first, second = (LeaseElection(settings(), lambda: clock.now) for _ in range(2))
    first.start()
    wait_for(first.leading)
    second.compete()
    first.stop()
    wait_for(lambda: not spec(cluster)["holderIdentity"])
    second.compete()
    assert (first.leading(), second.leading()) == (False, True)


def test_a_standby_that_stops_leaves_the_lease_alone(cluster, pair):
    before = spec(cluster)
    pair[1].start()
    pair[1].stop()
    assert spec(cluster) == before


@pytest.mark.parametrize(
    ("key", "value"), [("renew_deadline", "15s"), ("retry_period", "10s"), ("lease", "My Lease")]
)
def test_wrong_settings_name_the_key(settings, key, value):
    with pytest.raises(InputError, match=key):
        LeaseElection(changed(settings(), {f"leader.{key}": value}))
