from types import SimpleNamespace

import pytest

from poolwright.daemon.lease import LeaseElection
from poolwright.errors import InputError
from poolwright.settings.load import changed
from tests.support.kube_relay import Fault
from tests.support.network import wait_for


@pytest.fixture
def settings(relay, installed):
    return installed()


@pytest.fixture
def clock():
    return SimpleNamespace(now=0.0)


@pytest.fixture
def pair(settings, clock):
    """A leader and a standby at the default 15 s, 10 s and 2 s. Their clocks do not agree."""
    first = LeaseElection(settings, lambda: clock.now)
    second = LeaseElection(settings, lambda: clock.now + 1e6)
    first.compete()
    second.compete()
    return first, second


def spec(cluster):
    return cluster.get("leases", "poolwright")["spec"]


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


def test_a_failed_renewal_does_not_extend_the_lead(relay, pair, clock):
    def down(call):
        raise Fault(500)

    relay.hook, first = down, pair[0]
    for clock.now, leading in [(9, True), (10, False)]:
        first.compete()
        assert first.leading() is leading
    relay.hook = lambda call: None
    first.compete()
    assert first.leading()


def test_a_slow_renewal_counts_from_when_it_was_sent(relay, pair, clock):
    def slow(call):
        clock.now += 10 * (call.verb == "update")

    relay.hook = slow
    pair[0].compete()
    assert not pair[0].leading()


def test_a_renewal_between_read_and_write_beats_the_takeover(relay, pair, clock):
    first, second = pair

    def renew_first(call):
        if call.verb == "update":
            relay.hook = lambda call: None
            first.compete()

    clock.now, relay.hook = 15, renew_first
    second.compete()
    assert (first.leading(), second.leading()) == (True, False)


def test_the_holder_s_duration_is_the_one_that_counts(cluster, pair, clock):
    cluster.change("leases", "poolwright", {"spec": {"leaseDurationSeconds": 60}})
    for clock.now, leading in [(0, False), (59, False), (60, True)]:
        pair[1].compete()
        assert pair[1].leading() is leading


def test_deleting_the_lease_does_not_make_two_leaders(cluster, pair):
    first, second = pair
    cluster.delete("leases", "poolwright")
    second.compete()
    first.compete()
    assert (first.leading(), second.leading()) == (True, False)


def test_stopping_hands_over_at_once(cluster, settings, clock):
    first, second = (LeaseElection(settings, lambda: clock.now) for _ in range(2))
    first.start()
    assert first.leading()
    second.compete()
    first.stop()
    wait_for(lambda: not spec(cluster)["holderIdentity"])
    second.compete()
    assert (first.leading(), second.leading()) == (False, True)


def test_a_standby_says_that_another_leads_only_while_it_sees_renewals(pair, clock):
    first, second = pair
    assert second.standby_reason().startswith("waiting up to 15s for the Lease")
    clock.now = 2
    first.compete()
    second.compete()
    assert second.standby_reason().startswith("another replica leads")
    clock.now = 13
    second.compete()
    assert second.standby_reason().startswith("waiting up to 4s for the Lease")


def test_a_missing_right_is_the_reason_until_it_is_back(cluster, pair):
    second = pair[1]
    rules = cluster.revoke("get", "leases")
    second.compete()
    assert second.problem().reason == "forbidden"
    assert 'cannot get leases "poolwright"' in second.standby_reason()
    cluster.set_rules(rules)
    second.compete()
    assert (second.problem(), "cannot" in second.standby_reason()) == (None, False)


def test_the_lease_has_labels_and_an_older_one_gets_them(cluster, pair):
    for _ in range(2):
        labels = cluster.get("leases", "poolwright")["metadata"]["labels"]
        assert labels["app.kubernetes.io/managed-by"] == "poolwright"
        cluster.change("leases", "poolwright", {"metadata": {"labels": None}})
        pair[0].compete()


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
        LeaseElection(changed(settings, {f"leader.{key}": value}))
