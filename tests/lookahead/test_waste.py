"""In simulation, on generated demand. tests/benchmarks/lookahead.py has the full comparison."""

from dataclasses import replace

import pytest

from poolwright.replay.rivals.tuning import tuned_knobs
from poolwright.replay.rivals.two_pools import Rival
from poolwright.replay.simulator.scalers import ControllerScaler
from poolwright.replay.simulator.simulation import simulate
from tests.benchmarks.scenarios import scenario
from tests.support.generated import generated


def waste(played, policy):
    return simulate(played, ControllerScaler(played, policy), 1).accounts.waste


@pytest.mark.parametrize("regime", ["slow", "strict"])
def test_it_wastes_less_than_a_buffer_tuned_in_hindsight(regime):
    played = scenario(regime, generated("holidays", seed=5, days=14, load=150))
    buffer = Rival(played, "buffer", tuned_knobs(played, "buffer", 1))
    assert waste(played, "lookahead") < 0.8 * simulate(played, buffer, 1).accounts.waste


def test_with_no_busy_counts_it_still_beats_optimal():
    played = replace(scenario("slow", generated("flash", seed=5, days=14)), reports_busy=False)
    assert waste(played, "lookahead") < 0.9 * waste(played, "optimal")


@pytest.mark.parametrize("changes", [{}, {"premium.penalty_per_rejection": 2}])
def test_with_slow_boots_and_dear_starts_it_is_as_good_as_the_best_buffer(changes):
    played = replace(scenario("fast", generated("cycle", days=2), changes), warmup=86400)
    buffer = Rival(played, "buffer", tuned_knobs(played, "buffer", 1))
    assert waste(played, "lookahead") < 1.1 * simulate(played, buffer, 1).accounts.waste
