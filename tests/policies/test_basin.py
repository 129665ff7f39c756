"""The Controller stays in one basin of the revenue surface until the other is worth the move."""

from itertools import pairwise

from poolwright import plan
from tests.benchmarks.scenarios import wikipedia
from tests.support.environment import public_trace
from tests.support.feeding import Feed


def jumps(plans):
    return sum((a.premium_servers > 0) != (b.premium_servers > 0) for a, b in pairwise(plans))


def test_it_does_not_flap_between_near_equal_optima_on_wikipedia():
    demand = wikipedia(public_trace("wikipedia-2016-01.csv"))
    epochs = (each.reshape(-1, 2).sum(axis=1)[:120] for each in demand.counts.values())
    feed = Feed(premium={"penalty_per_rejection": 0.38})  # where the basins tie at this mix
    chosen = [feed.step(*arrivals).expected for arrivals in zip(*epochs, strict=True)]
    best = [plan(feed.settings, each.premium_load, each.basic_load) for each in chosen]

    assert jumps(best) >= 10
    assert jumps(chosen) <= 2
    for ours, true in zip(chosen, best, strict=True):
        assert ours.net_revenue_per_hour > 0.998 * true.net_revenue_per_hour
