import numpy as np
import pytest
from scipy.special import ndtri

from poolwright.model.money import UnitCosts
from poolwright.model.transient import Scenarios, Start, TimeGrid, Transient
from poolwright.model.types import Loads, Sizes
from poolwright.policies.bounds import Bounds
from poolwright.policies.lookahead.band import Band
from poolwright.policies.lookahead.sizing import SizeSearch


def test_where_the_load_is_in_doubt_a_small_gain_moves_no_server():
    """A server is worth 11 times the chance that the load reaches it, and costs 1."""
    rates, variances = np.array([[0], [10_000.0]]), np.array([[0], [1000.0**2]])
    doubtful = Scenarios(np.ones(1), rates, variances, np.zeros(1), np.zeros(2))
    model = Transient(Start(Loads(0, 0)), doubtful, TimeGrid(0, 1000), Loads(1, 1))
    bounds = Bounds(Sizes(0, 0), Sizes(0, 10**5), 10**5)
    search = SizeSearch(model, UnitCosts(11, 11, 1), 1, bounds)
    band = Band.of(drift=0, variance=0, epoch=1, break_even=1e9)

    grown, shrunk = (search.best_basic(0, size, band).sizes.basic for size in (0, 10**5))
    assert grown == pytest.approx(10_000 - 1000 * ndtri(1.5 / 11), abs=120)
    assert shrunk == pytest.approx(10_000 - 1000 * ndtri(0.5 / 11), abs=120)
