import pytest

from poolwright.traces.demand.read import read_demand
from poolwright.traces.hints import Hints
from poolwright.traces.prices.read import read_prices


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "trace.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **hints: read_demand(saved(content), Hints(**hints))


@pytest.fixture
def prices(saved):
    return lambda content, **hints: read_prices(saved(content), Hints(**hints))
