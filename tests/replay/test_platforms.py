"""Single-use servers on a platform that syncs now and then, or that runs them on whole nodes."""

import math

import numpy as np
import pytest

from poolwright.replay.rivals.pool_tuning import PoolTuner
from poolwright.replay.simulator.simulation import simulate
from tests.support.replays import HOUR, Script, accounts_of, pool_log, pool_scenario

RENT, BOOT = 0.4, 180


def played(kind, jobs, spares, changes, end=HOUR):
    """`jobs` are (time, length)."""
    scenario = pool_scenario(kind, pool_log(*zip(*jobs, strict=True), 0, end), changes, warmup=0)
    return simulate(scenario, Script([spares], period=600), 1).accounts


@pytest.mark.parametrize(("arrival", "wait"), [(31, 29 + BOOT), (60, BOOT)])
def test_a_server_is_ordered_at_the_next_sync_and_costs_nothing_until_then(arrival, wait):
    accounts = played("warm", [(arrival, 60)], 0, {"pool.sync_period": "30s"})
    assert accounts.mean_wait_seconds == wait
    assert accounts.bill == pytest.approx(RENT * (BOOT + 60) / HOUR)


@pytest.mark.parametrize(("period", "refused"), [("0s", 0), ("100ms", 0), ("30s", 1)])
def test_a_spare_is_missing_for_a_boot_and_the_wait_for_a_sync(period, refused):
    accounts = played("warm-refuse", [(1.05, 900), (200, 900)], 1, {"pool.sync_period": period})
    assert accounts.rejected == (refused,)


def test_one_user_pays_for_a_whole_node_until_it_has_been_idle_long_enough():
    accounts = played("warm", [(0, 420), (300, 60)], 0, {"farm.servers_per_node": 30})
    assert accounts.mean_wait_seconds == BOOT / 2  # the second finds a free seat
    assert accounts.bill == pytest.approx(30 * RENT * (BOOT + 420 + 600) / HOUR)
    assert accounts.idle_cost == pytest.approx(accounts.bill - RENT * (420 + 60) / HOUR)


def test_users_that_cannot_be_moved_keep_both_nodes():
    jobs = [(0, HOUR), (0, 10), (0, HOUR)]
    accounts = played("warm", jobs, 0, {"farm.servers_per_node": 2})
    assert accounts.bill == pytest.approx(2 * 2 * RENT)


class Node:
    def __init__(self, ready_at):
        self.ready_at, self.ends, self.unneeded_seconds = ready_at, [], 0


def nodes_second_by_second(jobs, spares, seats, end):
    """A second simulation, with an object and a timer for each node: the bill and the mean wait."""
    nodes = [Node(0) for _ in range(math.ceil(spares / seats))]
    coming, queue, node_seconds, waited = jobs[::-1], [], 0, 0
    for now in range(end):
        for node in nodes:
            node.ends = [each for each in node.ends if each > now]
        while coming and coming[-1][0] <= now:
            queue.append(coming.pop()[1])
        while (len(nodes) * seats) < sum(len(n.ends) for n in nodes) + len(queue) + spares:
            nodes.append(Node(now + BOOT))
        ready = [node for node in nodes if node.ready_at <= now]
        while queue and (room := [node for node in ready if len(node.ends) < seats]):
            max(room, key=lambda node: len(node.ends)).ends.append(now + queue.pop(0))
        free = len(ready) * seats - sum(len(node.ends) for node in ready) - spares
        for node in reversed(ready):
            is_unneeded = not node.ends and free >= seats
            free -= seats * is_unneeded
            node.unneeded_seconds = node.unneeded_seconds + 1 if is_unneeded else 0
            if node.unneeded_seconds > 600:
                nodes.remove(node)
        node_seconds += len(nodes)
        waited += len(queue)
    return node_seconds * seats * RENT / HOUR, waited / len(jobs)


def two_lessons():
    """Ten hours in which users come in two waves, and stay for 40 minutes on average."""
    random = np.random.default_rng(4)
    times = np.concatenate([random.normal(hour * HOUR, 1800, 150) for hour in (2, 6)])
    lengths = random.exponential(2400, len(times)).astype(int) + 1
    return list(zip(np.sort(times).astype(int).tolist(), lengths.tolist(), strict=True))


@pytest.mark.parametrize(("seats", "spares"), [(30, 0), (30, 3), (8, 11)])
def test_the_bill_and_the_wait_are_those_of_a_second_simulation_of_nodes(seats, spares):
    bill, wait = nodes_second_by_second(two_lessons(), spares, seats, 36000)
    accounts = played("warm", two_lessons(), spares, {"farm.servers_per_node": seats}, 36000)
    assert accounts.bill == pytest.approx(bill, rel=0.02)
    assert accounts.mean_wait_seconds == pytest.approx(wait, rel=0.05)


def test_on_nodes_stock_is_the_best_fixed_number_of_spares(monkeypatch):
    monkeypatch.setattr("poolwright.replay.rivals.scoring.can_compile", lambda: False)
    log = pool_log(*zip(*two_lessons(), strict=True), 0, 10 * HOUR)
    changes = {"farm.servers_per_node": 30, "pool.wait_cost_per_hour": 200}
    scenario = pool_scenario("warm", log, changes, warmup=0)
    tuner = PoolTuner(scenario, 1)
    tuner.search(["stock"], scenario.terms)
    spare = int(tuner.best("stock", scenario.terms).spare)
    wastes = [accounts_of(scenario, "stock", {"spare": n}).waste for n in range(16)]
    assert spare > 0 and wastes[spare] == min(wastes)
