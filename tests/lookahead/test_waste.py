"""In simulation, on generated demand. tests/benchmarks/lookahead.py has the full comparison."""

from dataclasses import replace

import pytest

from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.two_pools import Rival
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from tests.benchmarks.scenarios import scenario
from tests.support.generated import generated


def accounts(played, policy="lookahead"):
    return simulate(played, ControllerScaler(played, policy), 1).accounts


def best_buffer(played):
    return simulate(played, Rival(played, "buffer", tuned_knobs(played, "buffer", 1)), 1).accounts


def fast(kind, changes=None, **demand):
    return replace(scenario("fast", generated(kind, days=2, **demand), changes), warmup=86400)


@pytest.mark.parametrize("regime", ["slow", "strict"])
def test_it_wastes_less_than_a_buffer_tuned_in_hindsight(regime):
    played = scenario(regime, generated("holidays", seed=5, days=14, load=150))
    assert accounts(played).waste < 0.8 * best_buffer(played).waste


def test_with_no_busy_counts_it_still_beats_optimal():
    played = replace(scenario("slow", generated("flash", seed=5, days=14)), reports_busy=False)
    assert accounts(played).waste < 0.9 * accounts(played, "optimal").waste


@pytest.mark.parametrize("changes", [{}, {"basic.max_servers": 200}])
def test_with_slow_boots_and_dear_starts_it_wastes_less_than_the_best_buffer(changes):
    played = fast("cycle", changes)
    assert accounts(played).waste < best_buffer(played).waste


def test_on_random_jumps_it_soon_comes_near_the_best_buffer():
    """On two days, hindsight fits the buffer to the few jumps that matter."""
    played = replace(scenario("fast", generated("jumps", seed=1, days=4)), warmup=2 * 86400)
    ours, buffer = accounts(played), best_buffer(played)
    assert ours.waste < 1.05 * buffer.waste
    assert ours.starts < 1.2 * buffer.starts
